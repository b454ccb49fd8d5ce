"""Curves through points."""

from libc.math cimport M_PI, exp, sqrt

import numpy as np

cdef enum:
    MAX_POINTS = 12


cdef inline double cubic(const double* x, const double* y, double t) noexcept nogil:
    cdef double a = (y[1] - y[0]) / (x[1] - x[0]), b = (y[2] - y[1]) / (x[2] - x[1])
    cdef double c = (y[3] - y[2]) / (x[3] - x[2])
    b, c = (b - a) / (x[2] - x[0]), (c - b) / (x[3] - x[1])
    return y[0] + (t - x[0]) * (a + (t - x[1]) * (b + (t - x[2]) * ((c - b) / (x[3] - x[0]))))


def lagrange(const double[::1] nodes, const double[::1] values, const double[::1] queries,
             Py_ssize_t points):
    cdef Py_ssize_t n = nodes.shape[0]
    if values.shape[0] != n or not 2 <= points <= min(n, <Py_ssize_t> MAX_POINTS):
        raise ValueError("nodes, values and points do not fit together")
    result = np.empty(queries.shape[0])
    cdef double[::1] out = result
    cdef double differences[MAX_POINTS]
    cdef double t, value, density = (n - 1) / (nodes[n - 1] - nodes[0])
    cdef Py_ssize_t i, j, k, low, high, first, last_first = -1
    for i in range(queries.shape[0]):
        t = queries[i]
        value = (t - nodes[0]) * density  # its cell, if the nodes are even
        low = <Py_ssize_t> value if 0 <= value < n - 1 else 0
        high = low + 1
        if not nodes[low] <= t < nodes[high]:
            low, high = 0, n - 1
        while high - low > 1:
            k = (low + high) // 2
            if nodes[k] <= t:
                low = k
            else:
                high = k
        first = min(max(low + 1 - points // 2, 0), n - points)
        if points == 4:  # the usual case, unrolled
            out[i] = cubic(&nodes[first], &values[first], t)
            continue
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


def smooth_curve(const double[::1] control, Py_ssize_t reach, double sigma, Py_ssize_t cells):
    cdef Py_ssize_t i, j, nearest, length = control.shape[0] - 2 * reach - 2
    if length < 1 or reach < 0 or cells < 1:
        raise ValueError("control, reach and cells do not fit together")
    result = np.empty((2, cells + 1))
    cdef double[:, ::1] out = result
    cdef double decay = exp(-1 / (sigma * sigma)), norm = 1 / (sigma * sqrt(2 * M_PI))
    cdef double distance, weight, ratio, term, value, slope
    for i in range(cells + 1):
        nearest = i * length // cells
        distance = -reach - (i * length - nearest * cells) / <double> cells
        weight = norm * exp(-0.5 * (distance / sigma) ** 2)
        ratio = exp(-(distance + 0.5) / (sigma * sigma))  # of one weight to the one before
        value = slope = 0
        for j in range(2 * reach + 2):
            term = weight * (control[nearest + j] - control[nearest + reach])
            value, slope = value + term, slope + term * (distance + j)
            weight, ratio = weight * ratio, ratio * decay
        out[0, i], out[1, i] = control[nearest + reach] + value, slope / (sigma * sigma)
    return result
