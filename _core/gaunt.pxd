# The free-free rates of both kinds of ion times their Gaunt factors, summed, at each node; and
# the derivative of that sum by ln T_e at a fixed frequency.

from libc.math cimport HUGE_VAL, M_PI, fabs, log, sqrt

from simd cimport In, Out, Rows, exp_plus, log_above_one, new_row

cdef enum:
    GAUNT_ROWS = 5
    WIDTH = 64  # of the table, in ln u


cdef struct Expansion:
    # The fit at each node for one value of its exponent at x = 1, and its derivative by that.
    double exponent
    double* value
    double* slope


cdef struct Gaunt:
    # Exact factors, a row for each of evenly spaced ln(θ_e/Z²). NULL stands for Draine's fit.
    const double* table
    int rows
    int seam  # the row where the table's continuation to cold gas begins, with a kink
    double first_theta
    double first_u
    double step  # of both logarithms
    # The fit changes slowly, so a cubic stands in for it over this change of its exponent. That
    # errs by reach⁴/200 at most.
    double reach
    Expansion ions[2]
    double* power  # x^(-√3/π)


cdef inline int read_gaunt(Gaunt* gaunt, object given) except -1:
    # Points a struct at a `spectroxide.physics.gaunt_grid.GauntGrid`, which must outlive it.
    gaunt.table, gaunt.reach = NULL, 0
    if given is None:
        return 0
    table_array, gaunt.first_theta, gaunt.first_u, gaunt.step, gaunt.seam = given
    cdef const double[:, ::1] table = table_array
    if not 3 <= gaunt.seam < table.shape[0] - 3 or table.shape[1] != WIDTH:
        raise ValueError("the table of Gaunt factors has the wrong shape")
    gaunt.table, gaunt.rows = &table[0, 0], <int> table.shape[0]
    return 0


cdef inline double soft_slope() noexcept nogil:
    return sqrt(3.0) / M_PI


cdef inline void open_gaunt(Gaunt* gaunt, const double* ln_x, Py_ssize_t n,
                            Rows* rows) noexcept nogil:
    gaunt.power = new_row(rows)
    cdef Py_ssize_t i
    for i in range(2):
        gaunt.ions[i] = Expansion(HUGE_VAL, new_row(rows), new_row(rows))
    for i in range(n):
        gaunt.power[i] = exp_plus(-soft_slope() * ln_x[i], 0)


cdef inline void expand(Out value, Out slope, In power, double argument,
                        Py_ssize_t padded) noexcept nogil:
    cdef double inverse
    cdef Py_ssize_t i
    for i in range(padded):
        value[i] = 1 + log_above_one(1 + argument * power[i], &inverse)
        slope[i] = 1 - inverse


cdef inline void add_cubic(Out total, Out by_ln_t, In value, In slope, double rate, double d,
                           bint keep, Py_ssize_t padded) noexcept nogil:
    # The derivatives of ln(1 + e^a) are σ, σ (1 - σ) and σ (1 - σ)(1 - 2σ).
    cdef double even = d * d * (0.5 + d / 6), odd = d * d * d / 3, bend
    cdef double steepest = 1.5 * soft_slope() * rate
    cdef Py_ssize_t i
    for i in range(padded):
        bend = slope[i] - slope[i] * slope[i]
        total[i] = (total[i] if keep else 0) + rate * (
            value[i] + d * slope[i] + bend * (even - odd * slope[i]))
        by_ln_t[i] = (by_ln_t[i] if keep else 0) + steepest * (slope[i] + d * bend)


cdef inline void add_fitted(double* total, double* slope, Gaunt* gaunt, int ion, double rate,
                            double exponent, Py_ssize_t padded) noexcept nogil:
    cdef Expansion* near = &gaunt.ions[ion]
    if not fabs(exponent - near.exponent) <= gaunt.reach:
        near.exponent = exponent - 0.5 * gaunt.reach  # it falls with time
        expand(near.value, near.slope, gaunt.power, exp_plus(near.exponent, 0), padded)
    add_cubic(total, slope, near.value, near.slope, rate, exponent - near.exponent, ion > 0, padded)


cdef inline void fitted(double* total, double* slope, Gaunt* gaunt, double rate_1, double rate_2,
                        double ln_theta, double ln_rho, Py_ssize_t padded) noexcept nogil:
    # Draine (2011): g = 1 + ln(1 + exp[(√3/π)(ln(2.25/(xφZ)) + ½ ln θ_e) + 1.425]).
    cdef double exponent = 1.425 + soft_slope() * (log(2.25) + 0.5 * ln_theta + 1.5 * ln_rho)
    add_fitted(total, slope, gaunt, 0, rate_1, exponent, padded)
    if rate_2 > 1e-14 * rate_1:
        add_fitted(total, slope, gaunt, 1, rate_2, exponent - soft_slope() * log(2.0), padded)


cdef inline void add_row(Out row, Out by_theta, const Gaunt* gaunt, double rate, double ln_theta,
                         bint keep) noexcept nogil:
    # The cubic through four rows, and its derivative per row.
    cdef double place = min(max((ln_theta - gaunt.first_theta) / gaunt.step, 0), gaunt.rows - 1)
    cdef int j, k = min(max(<int> place, 1), gaunt.rows - 3)
    k = min(k, gaunt.seam - 2) if place < gaunt.seam else max(k, gaunt.seam + 1)
    cdef const double* g = gaunt.table + WIDTH * (k - 1)
    cdef double t = place - k, first, second, third
    for j in range(WIDTH):
        first = g[j + 2 * WIDTH] - g[j + WIDTH]
        second = first - (g[j + WIDTH] - g[j])
        third = (g[j + 3 * WIDTH] - g[j]) - 3 * first
        row[j] = (row[j] if keep else 0) + rate * (
            g[j + WIDTH] + t * first + t * (t - 1) / 2 * second + t * (t * t - 1) / 6 * third)
        by_theta[j] = (by_theta[j] if keep else 0) + rate * (
            first + (t - 0.5) * second + (t * t / 2 - 1 / 6.0) * third)


cdef inline void along_row(Out total, Out slope, In row, In by_theta, In ln_x, double offset,
                           double inverse, Py_ssize_t padded) noexcept nogil:
    # Below the table g goes on linearly in ln u, and above it g keeps its last value.
    cdef double place, inside, t, first, second, third, by_u
    cdef Py_ssize_t i
    cdef int k
    for i in range(padded):
        place = min((ln_x[i] - offset) * inverse, WIDTH - 2.001)
        inside = max(place, 1.0)
        k = <int> inside
        t = inside - k
        first = row[k + 1] - row[k]
        second = first - (row[k] - row[k - 1])
        third = (row[k + 2] - row[k - 1]) - 3 * first
        by_u = first + (t - 0.5) * second + (0.5 * t * t - 1 / 6.0) * third
        total[i] = row[k] + (place - inside) * by_u + t * (
            first + (t - 1) * (0.5 * second + (t + 1) * (1 / 6.0) * third))
        slope[i] = inverse * (by_theta[k] + t * (by_theta[k + 1] - by_theta[k]) - by_u)


cdef inline void exact(double* total, double* slope, const double* ln_x, const Gaunt* gaunt,
                       double rate_1, double rate_2, double ln_theta, double ln_rho,
                       Py_ssize_t padded) noexcept nogil:
    cdef double row[WIDTH]
    cdef double by_theta[WIDTH]
    add_row(row, by_theta, gaunt, rate_1, ln_theta + ln_rho, False)
    if rate_2 > 1e-14 * rate_1:
        add_row(row, by_theta, gaunt, rate_2, ln_theta + ln_rho - log(4.0), True)
    along_row(total, slope, row, by_theta, ln_x, gaunt.first_u + ln_rho, 1 / gaunt.step, padded)
