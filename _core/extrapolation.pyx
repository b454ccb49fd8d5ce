"""Combine the integrator's four runs into one spectrum of higher order, and compare them."""

from libc.math cimport fabs

from stepper cimport G_BB, LOW_NORM, NODE_ROWS, W, X

import numpy as np


cdef double midpoint(const double[::1] values, Py_ssize_t i) noexcept:
    # The eight-point rule for node i, which is odd, from the even nodes; zero beyond the ends.
    cdef double weights[4]
    cdef double total = 0
    cdef Py_ssize_t k
    weights[:] = [1225, -245, 49, -5]
    for k in range(4):
        if i - 1 - 2 * k >= 0:
            total += weights[k] * values[i - 1 - 2 * k]
        if i + 1 + 2 * k < values.shape[0]:
            total += weights[k] * values[i + 1 + 2 * k]
    return total / 2048


cdef double shift_of(const double[:, ::1] nodes, const double[::1] values,
                     Py_ssize_t stride) noexcept:
    cdef double number = 0, per_shift = 0
    cdef Py_ssize_t j
    for j in range((nodes.shape[1] - 1) // stride + 1):
        number += nodes[<int> W, j * stride] * values[j * stride]
        per_shift += nodes[<int> W, j * stride] * nodes[<int> G_BB, j * stride]
    return number / per_shift


cdef (double, double, double) peaks(const double[:, ::1] nodes, const double[::1] values,
                                    Py_ssize_t stride, double low, double high) noexcept:
    # Of a spectrum on every stride-th node, without its temperature shift: the largest x³|Δn|
    # from low to high, the largest anywhere, and the norm that the integrator uses.
    cdef double shift = shift_of(nodes, values, stride), inside = 0, anywhere = 0, norm = 0, x, size
    cdef Py_ssize_t i, j
    for j in range((nodes.shape[1] - 1) // stride + 1):
        i = j * stride
        x, size = nodes[<int> X, i], fabs(values[i] - shift * nodes[<int> G_BB, i])
        norm += stride * nodes[<int> W, i] * nodes[<int> LOW_NORM, i] * size
        anywhere = max(anywhere, x * x * x * size)
        if low <= x <= high:
            inside = max(inside, x * x * x * size)
    return inside, anywhere, norm


def extrapolate(const double[:, ::1] nodes, const double[:, :, ::1] runs, double low, double high,
                double start_shift=0):
    cdef Py_ssize_t i, k, stop, n = nodes.shape[1]
    if nodes.shape[0] != NODE_ROWS or runs.shape[0] != 4 or runs.shape[2] != n or n % 4 != 1:
        raise ValueError("the arrays do not fit together")
    spectra_array, measures_array = np.empty((runs.shape[1], n)), np.empty((runs.shape[1], 4))
    cdef double[:, ::1] spectra = spectra_array, measures = measures_array, work = np.zeros((4, n))
    cdef double[::1] best, in_time = work[0], in_space = work[1], misfit = work[2], energy = work[3]
    cdef double correction, shift, rounding, inside, anywhere, a, b, _norm
    for stop in range(runs.shape[1]):
        best, rounding = spectra[stop], 1e-300 + 5e-9 * fabs(start_shift)
        for i in range(0, n, 2):
            correction = (runs[2, stop, i] - runs[0, stop, i // 2]) / 3
            in_time[i] = runs[1, stop, i // 2] - runs[0, stop, i // 2]
            best[i] = runs[2, stop, i] + correction + in_time[i]
            energy[i] = (correction + in_time[i]) * nodes[<int> W, i] * nodes[<int> X, i]
            if i % 4 == 0:
                in_space[i] = 4 * correction - (runs[0, stop, i // 2] - runs[3, stop, i // 4]) / 3
        for i in range(1, n, 2):  # interpolating energy per node keeps the correction's energy
            best[i] = runs[2, stop, i] + midpoint(energy, i) / (nodes[<int> W, i]
                                                                * nodes[<int> X, i])
        inside, anywhere, measures[stop, 3] = peaks(nodes, best, 1, low, high)

        shift = shift_of(nodes, best, 1)
        for i in range(n):
            energy[i] = ((best[i] - shift * nodes[<int> G_BB, i])
                         * nodes[<int> W, i] * nodes[<int> X, i])
            if nodes[<int> X, i] <= high:  # a distortion far below its shift is rounding
                rounding = max(rounding, 1e-9 * fabs(best[i]) * nodes[<int> X, i] ** 3)
        for i in range(7, n - 7, 2):
            misfit[i] = (midpoint(energy, i) - energy[i]) / (nodes[<int> W, i] * nodes[<int> X, i])
        for k in range(3):
            a, b, _norm = peaks(nodes, work[k], 1 if k == 2 else 2 + 2 * k, low, high)
            measures[stop, k] = max(a / (inside + rounding), b / (anywhere + rounding))
    return spectra_array, measures_array
