# The rates that depend on time alone, from a table of their logarithms.

from simd cimport exp_plus

cdef enum:
    COLUMNS = 6
    MOST_TIMES = 5


cdef struct Table:
    const double* logs  # a row for each of `rows` evenly spaced times
    Py_ssize_t rows
    double first
    double step


cdef struct Rates:
    # Per unit time, where that applies.
    double ln_theta
    double thomson
    double compton  # thomson × θ_γ
    double double_compton
    double free_free_1
    double free_free_2
    double capacity
    double theta


cdef inline void unpack(const double* logs, Rates* rates, Py_ssize_t count) noexcept nogil:
    # For up to MOST_TIMES times at once, so that the exponentials fill the vector lanes.
    cdef double values[COLUMNS * MOST_TIMES]
    cdef const double* row
    cdef Py_ssize_t j
    for j in range(COLUMNS * count):
        values[j] = exp_plus(logs[j], 0)
    for j in range(count):
        row = &values[COLUMNS * j]
        rates[j] = Rates(logs[COLUMNS * j], row[1], row[0] * row[1], row[2], row[3], row[4], row[5],
                         row[0])


cdef inline void interpolate(const Table* table, Py_ssize_t columns, double s,
                             double* logs) noexcept nogil:
    cdef double place = (s - table.first) / table.step
    cdef Py_ssize_t i = min(max(<Py_ssize_t> place, 1), table.rows - 3)
    cdef double t = place - i
    cdef double outer = t * (t - 1) * (1 / 6.0), inner = (t + 1) * (t - 2) * 0.5
    cdef const double* row = table.logs + columns * (i - 1)
    for i in range(columns):  # the cubic through four rows
        logs[i] = (outer * ((t + 1) * row[i + 3 * columns] - (t - 2) * row[i])
                   + inner * ((t - 1) * row[i + columns] - t * row[i + 2 * columns]))


cdef inline void look_up(const Table* table, const double* times, Rates* rates,
                         Py_ssize_t count) noexcept nogil:
    cdef double logs[COLUMNS * MOST_TIMES]
    cdef Py_ssize_t j
    for j in range(count):
        interpolate(table, COLUMNS, times[j], &logs[COLUMNS * j])
    unpack(logs, rates, count)
