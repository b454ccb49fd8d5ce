"""The set-up of a run, whose arrays are too short for NumPy to be quick: panels and cells."""

from libc.math cimport ceil, exp, fabs, log1p, sqrt

from simd cimport exp_plus
from sources cimport TERMS

import numpy as np

cdef object empty = np.empty


cdef enum Rule:  # the rows of `spectroxide._numerics.series.RULES`
    OFFSETS = 0
    WEIGHTS = 1
    TAIL = 2
    INTEGRAL = 4
    RULES = 13


cdef inline double apply(const double[:, ::1] rules, Py_ssize_t rule,
                         const double* values) noexcept:
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(TERMS):
        total += rules[rule, j] * values[j]
    return total


cdef inline double absolute_sum(const double[:, ::1] rules, const double* values) noexcept:
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(TERMS):
        total += rules[<int> WEIGHTS, j] * fabs(values[j])
    return total


cdef int check(bint fits, const double[:, ::1] rules) except -1:
    if not (fits and rules.shape[0] == RULES and rules.shape[1] == TERMS):
        raise ValueError("the arrays do not fit together")
    return 0


def edges_within(const double[:] z, double first, double last):
    result = empty(z.shape[0])
    cdef double[::1] edges = result
    cdef Py_ssize_t i, count = 0
    for i in range(z.shape[0]):
        edges[count] = min(max(-log1p(z[i]), first), last)
        count += count == 0 or edges[count] > edges[count - 1]
    return result[:count]


def redshifts(const double[:] left, const double[:] right, double highest, double lowest,
              const double[:, ::1] rules):
    check(left.shape[0] == right.shape[0], rules)
    result = empty(TERMS * left.shape[0])
    cdef double[::1] z = result
    cdef double half
    cdef Py_ssize_t i, j
    for i in range(left.shape[0]):
        half = (right[i] - left[i]) / 2
        for j in range(TERMS):
            z[TERMS * i + j] = -(left[i] + half * rules[<int> OFFSETS, j])
    for i in range(z.shape[0]):
        z[i] = min(max(exp_plus(z[i], -1), lowest), highest)
    return result


def measure(const double[:, ::1] values, const double[:, ::1] rules):
    check(values.shape[1] == TERMS, rules)
    result = empty((2, values.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        out[0, i] = absolute_sum(rules, &values[i, 0])
        out[1, i] = (fabs(apply(rules, TAIL, &values[i, 0]))
                     + fabs(apply(rules, <int> TAIL + 1, &values[i, 0])))
    return result


def rough_panels(double[:, ::1] measures, const double[:] left, const double[:] right,
                 double settled, double relative, double absolute, double narrowest):
    cdef Py_ssize_t i, n = left.shape[0]
    if measures.shape[0] != 2 or not measures.shape[1] == right.shape[0] == n:
        raise ValueError("the arrays do not fit together")
    cdef unsigned char[::1] flags
    for i in range(n):
        measures[0, i] *= (right[i] - left[i]) / 2
        measures[1, i] *= (right[i] - left[i]) / 2
        settled += measures[0, i]
    result = None
    for i in range(n):
        if (measures[1, i] > max(relative * measures[0, i], absolute * settled)
                and right[i] - left[i] > 2 * narrowest):
            if result is None:
                flags = result = np.zeros(n, np.uint8)
            flags[i] = True
    return None if result is None else result.view(bool)


def integrals(const double[:] edges, const double[:, :] values, const double[:, ::1] rules):
    cdef Py_ssize_t i, j, n = values.shape[0]
    check(edges.shape[0] == n + 1 and values.shape[1] == TERMS, rules)
    power_array, amount_array = empty((n, TERMS + 1)), empty(n)
    cdef double[:, ::1] powers = power_array
    cdef double[::1] amounts = amount_array
    cdef double panel[TERMS]
    cdef double before = 0, gross = 0
    for i in range(n):
        for j in range(TERMS):
            panel[j] = values[i, j] * ((edges[i + 1] - edges[i]) / 2)
        for j in range(TERMS + 1):
            powers[i, j] = apply(rules, <int> INTEGRAL + j, panel)
        powers[i, 0] += before
        amounts[i] = apply(rules, WEIGHTS, panel)
        before += amounts[i]
        gross += absolute_sum(rules, panel)
    return power_array, amount_array, before, gross


cdef inline double survival(double s, double s_forget) noexcept:
    return exp_plus(-min(exp_plus(min(2.5 * (s_forget - s), 5.0), 0), 60.0), 0)


def expected_sizes(list low, list high, const double[::1] stops, double lasting, double instant,
                   double s_forget, double rounding, const double[:, ::1] rules):
    result = np.zeros((stops.shape[0], 2))
    cdef double[:, ::1] sizes = result
    cdef const double[:] edges
    cdef const double[:, ::1] values
    cdef double total, size
    cdef Py_ssize_t i, k, column
    for column in range(2):
        for series in high if column else low:
            edges, values = series.edges, np.ascontiguousarray(series.values)
            check(edges.shape[0] == values.shape[0] + 1 and values.shape[1] == TERMS, rules)
            total, i = 0, 0
            for k in range(stops.shape[0]):
                while i < values.shape[0] and (i == 0 or edges[i] < stops[k]):
                    size = absolute_sum(rules, &values[i, 0]) * (edges[i + 1] - edges[i]) / 2
                    total += size if column else size * (survival(edges[i], s_forget) + rounding)
                    i += 1
                sizes[k, column] += total
    for k in range(stops.shape[0]):
        size = sizes[k, 0] + lasting * survival(stops[k], s_forget) + instant
        sizes[k, 0] = max(size, 1e-12 * sizes[k, 1] + 1e-280)
    return result


def cell_edges(const double[::1] ln_x, const double[:, ::1] lines, double grading,
               Py_ssize_t reach):
    cdef Py_ssize_t i, j, cells, n = ln_x.shape[0]
    if n < 2 or lines.shape[1] != 3:
        raise ValueError("the arrays do not fit together")
    cdef double[::1] u = empty(n)
    cdef double x, spacing, previous = 0, place
    for i in range(n):
        # Above x = 1 this follows the width, √(2x/3), to which recoil squeezes a drifting bump.
        x = exp(ln_x[i])
        spacing = 1 / (1.1 + 1.1 * x / (x + 3e-4) + 2 * x / sqrt(1 + x + x * x / 400))
        for j in range(lines.shape[0]):
            spacing = min(spacing, 1.1 * lines[j, 2]
                          + grading * max(lines[j, 0] - ln_x[i], ln_x[i] - lines[j, 1], 0.0))
        u[i] = u[i - 1] + 2 * (ln_x[i] - ln_x[i - 1]) / (spacing + previous) if i else 0
        previous = spacing
    if not reach + 2 <= u[n - 1] < 1e9:
        raise ValueError("the range of x gives too few cells, or too many")
    cells, i = <Py_ssize_t> ceil(u[n - 1]), 1
    result = empty(cells + 2 * reach + 2)
    cdef double[::1] out = result
    for j in range(cells):
        place = j * (u[n - 1] / cells)
        while u[i] <= place:
            i += 1
        out[reach + j] = ln_x[i - 1] + (ln_x[i] - ln_x[i - 1]) * (
            (place - u[i - 1]) / (u[i] - u[i - 1]))
    out[reach + cells] = ln_x[n - 1]
    for j in range(1, reach + 2):  # mirroring about each end keeps it in place under smoothing
        out[reach + cells + j] = 2 * ln_x[n - 1] - out[reach + cells - j]
        if j <= reach:
            out[reach - j] = 2 * ln_x[0] - out[reach + j]
    return result
