"""The stiff scalar equation of a three-level atom."""

from libc.math cimport fabs

import numpy as np


def relax(const double[::1] start, double step, const double[::1] gain, const double[::1] loss,
          const double[::1] offset, const double[::1] upper, const double[::1] lower):
    result = np.array(start)
    cdef double[::1] x = result
    cdef double h = 12.0 / 25.0 * step  # fourth-order backward differentiation
    cdef double base, v, bottom, factor, net, slope, change
    cdef Py_ssize_t i
    for i in range(4, x.shape[0]):
        base = (48 * x[i - 1] - 36 * x[i - 2] + 16 * x[i - 3] - 3 * x[i - 4]) / 25
        v = x[i - 1]
        for _ in range(50):
            bottom = 1 + lower[i] * (1 - v)
            factor = (1 + upper[i] * (1 - v)) / bottom
            net = gain[i] * (1 - v) - loss[i] * v * (v + offset[i])
            slope = -factor * (gain[i] + loss[i] * (2 * v + offset[i]))
            change = (base + h * factor * net - v) / (1 - h * slope)
            v += change
            if fabs(change) <= 1e-13 * v:
                break
        else:
            raise ArithmeticError("the ionization equation did not converge")
        x[i] = v
    return result
