# The rates that depend on time alone, from a table of their logarithms.

from simd cimport exp_plus

cdef enum:
    COLUMNS = 6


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


cdef inline void unpack(const double* logs, Rates* rates) noexcept nogil:
    cdef double values[COLUMNS]
    cdef Py_ssize_t j
    for j in range(COLUMNS):
        values[j] = exp_plus(logs[j], 0)
    rates.ln_theta, rates.theta = logs[0], values[0]
    rates.thomson = values[1]
    rates.compton = values[0] * values[1]
    rates.double_compton = values[2]
    rates.free_free_1 = values[3]
    rates.free_free_2 = values[4]
    rates.capacity = values[5]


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


cdef inline void look_up(const Table* table, double s, Rates* rates) noexcept nogil:
    cdef double logs[COLUMNS]
    interpolate(table, COLUMNS, s, logs)
    unpack(logs, rates)
