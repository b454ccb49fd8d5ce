# A tridiagonal system with one more row and column, solved in one sweep in and one out.

from simd cimport Rows, new_row

cdef enum:
    SYSTEM_ROWS = 9


cdef struct System:
    # lower[i] z[i-1] + diagonal[i] z[i] + upper[i] z[i+1] + column[i] last = rhs[i]
    #                                        Σ row[i] z[i] + corner last = last_rhs
    # lower[0] and upper[n-1] must be zero. A solve leaves all of these as they were.
    Py_ssize_t n
    double* lower
    double* diagonal
    double* upper
    double* column
    double* row
    double* rhs
    double corner
    double last_rhs
    double* solution
    double last
    double* ratio  # scratch
    double* spike  # scratch


cdef struct Front:
    # What elimination carries from one row to the next.
    double inverse
    double coupling
    double rhs
    double column
    double row


cdef inline void open_system(System* system, Py_ssize_t n, Rows* rows) noexcept nogil:
    system.n = n
    system.lower, system.diagonal, system.upper = new_row(rows), new_row(rows), new_row(rows)
    system.column, system.row, system.rhs = new_row(rows), new_row(rows), new_row(rows)
    system.solution, system.ratio, system.spike = new_row(rows), new_row(rows), new_row(rows)


cdef inline void eliminate(const System* m, Py_ssize_t i, double behind, double ahead,
                           double inverse, Front* front, double* corner,
                           double* last_rhs) noexcept nogil:
    # `inverse` is that of the row's pivot.
    front.row = m.row[i] - front.coupling * front.inverse * front.row
    front.inverse, front.coupling = inverse, ahead
    front.rhs = (m.rhs[i] - behind * front.rhs) * inverse
    front.column = (m.column[i] - behind * front.column) * inverse
    corner[0] -= front.row * front.column
    last_rhs[0] -= front.row * front.rhs
    m.ratio[i], m.solution[i], m.spike[i] = ahead * inverse, front.rhs, front.column


cdef inline double pivot(const System* m, Py_ssize_t i, double behind,
                         const Front* front) noexcept nogil:
    return m.diagonal[i] - behind * front.coupling * front.inverse


cdef inline void eliminate_two(const System* m, Py_ssize_t i, Py_ssize_t j, const double* behind,
                               const double* ahead, Front* front, double* corner,
                               double* last_rhs) noexcept nogil:
    # The second division does not wait for the first.
    cdef double first = pivot(m, i, behind[i], front)
    cdef double second = first / (m.diagonal[j] * first - behind[j] * ahead[i])
    eliminate(m, i, behind[i], ahead[i], 1 / first, front, corner, last_rhs)
    eliminate(m, j, behind[j], ahead[j], second, front, corner, last_rhs)


cdef inline void solve(System* system) noexcept nogil:
    # Thomas's algorithm waits on one division after another. Starting from both ends gives the
    # processor two chains at once, and the border is eliminated while it waits.
    cdef System m = system[0]
    cdef Front top = Front(0, 0, 0, 0, 0), bottom = Front(0, 0, 0, 0, 0)
    cdef double corner = m.corner, last_rhs = m.last_rhs
    cdef Py_ssize_t i, j, middle = m.n // 2, pairs = (m.n - 1) // 2
    for i in range(0, pairs - 1, 2):
        j = m.n - 1 - i
        eliminate_two(&m, i, i + 1, m.lower, m.upper, &top, &corner, &last_rhs)
        eliminate_two(&m, j, j - 1, m.upper, m.lower, &bottom, &corner, &last_rhs)
    for i in range(pairs - pairs % 2, middle):
        eliminate(&m, i, m.lower[i], m.upper[i], 1 / pivot(&m, i, m.lower[i], &top), &top, &corner,
                  &last_rhs)
    if pairs % 2:
        j = middle + 1
        eliminate(&m, j, m.upper[j], m.lower[j], 1 / pivot(&m, j, m.upper[j], &bottom), &bottom,
                  &corner, &last_rhs)

    cdef double lower = m.lower[middle], upper = m.upper[middle]
    cdef double above = top.coupling * top.inverse, below = bottom.coupling * bottom.inverse
    cdef double inverse = 1 / (m.diagonal[middle] - lower * above - upper * below)
    cdef double rhs = (m.rhs[middle] - lower * top.rhs - upper * bottom.rhs) * inverse
    cdef double column = (m.column[middle] - lower * top.column - upper * bottom.column) * inverse
    cdef double row = m.row[middle] - above * top.row - below * bottom.row
    cdef double last = (last_rhs - row * rhs) / (corner - row * column)
    system.last = last

    above = below = m.solution[middle] = rhs - last * column
    for i in range(1, pairs + 1):
        j = middle - i
        above = m.solution[j] = (m.solution[j] - last * m.spike[j]) - m.ratio[j] * above
        j = middle + i
        below = m.solution[j] = (m.solution[j] - last * m.spike[j]) - m.ratio[j] * below
    if pairs < middle:
        m.solution[0] -= last * m.spike[0] + m.ratio[0] * above
