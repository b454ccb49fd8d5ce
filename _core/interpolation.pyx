"""Local polynomial interpolation on smoothly spaced nodes."""

import numpy as np

cdef enum:
    MAX_POINTS = 12


def lagrange(const double[::1] nodes, const double[::1] values, const double[::1] queries,
             Py_ssize_t points):
    cdef Py_ssize_t n = nodes.shape[0]
    if values.shape[0] != n or not 2 <= points <= min(n, <Py_ssize_t> MAX_POINTS):
        raise ValueError("nodes, values and points do not fit together")
    result = np.empty(queries.shape[0])
    cdef double[::1] out = result
    cdef double differences[MAX_POINTS]
    cdef double t, value
    cdef Py_ssize_t i, j, k, low, high, first, last_first = -1
    for i in range(queries.shape[0]):
        t = queries[i]
        low, high = 0, n - 1
        while high - low > 1:
            k = (low + high) // 2
            if nodes[k] <= t:
                low = k
            else:
                high = k
        first = min(max(low + 1 - points // 2, 0), n - points)
        if first != last_first:  # Newton's divided differences serve every query in a cell
            last_first = first
            for j in range(points):
                differences[j] = values[first + j]
            for k in range(1, points):
                for j in range(points - 1, k - 1, -1):
                    differences[j] = ((differences[j] - differences[j - 1])
                                      / (nodes[first + j] - nodes[first + j - k]))
        value = differences[points - 1]
        for j in range(points - 2, -1, -1):
            value = value * (t - nodes[first + j]) + differences[j]
        out[i] = value
    return result
