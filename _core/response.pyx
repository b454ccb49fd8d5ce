# Sums over a response: of a rate over its rows, and of a line over its nodes and spikes.

from libc.math cimport M_PI, fabs, log, sqrt
from libc.string cimport memset

from simd cimport LANES, In, Out, avx2_void, avx512_void, exp_plus, portable_void, widest_path
from sources cimport cell

import numpy as np


cdef extern from *:
    """
    /* Gauss's nodes in 0...1 and their weights; and Gauss and Hermite's for a unit normal. */
    static const double SX_GAUSS[2][4] = {
        {0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262},
        {0.17392742256872692, 0.32607257743127305, 0.32607257743127305, 0.17392742256872692}};
    static const double SX_HERMITE[2][8] = {
        {-4.1445471861258945, -2.8024858612875416, -1.6365190424351079, -0.5390798113513751,
         0.5390798113513751, 1.6365190424351079, 2.8024858612875416, 4.1445471861258945},
        {0.00011261453837536762, 0.009635220120788256, 0.11723990766175904, 0.3730122576790775,
         0.3730122576790775, 0.11723990766175904, 0.009635220120788256, 0.00011261453837536762}};
    """
    const double GAUSS "SX_GAUSS"[2][4]
    const double HERMITE "SX_HERMITE"[2][8]

cdef enum:
    TERMS = 8  # of a rate in one panel
    IN_TIME = 6  # points of the stencils
    IN_X = 8
    REACH = 6  # standard deviations


cdef double LINE_REACH = 5.6  # standard deviations of a line
cdef double NEGLIGIBLE = 1e-30  # beside the largest value of a rate


cdef enum Spike:  # a skewed normal distribution in ln x_inj
    AREA, MEAN, VARIANCE, SKEW, SPIKE_COLUMNS


cdef struct Rule:
    # Rising nodes, and for each cell the powers of its variable in the weight of each neighbour.
    Py_ssize_t n
    const double* nodes
    const double* basis
    const Py_ssize_t* first  # of each cell's neighbours


cdef struct Nodes:
    Py_ssize_t n
    const double* ln_x
    const double* x
    const double* widths  # the weights of ∫ d ln x
    const double* scales  # (n - IN_X + 1, IN_X): the barycentric weights of each stencil


cdef struct Job:
    bint of_spikes
    Py_ssize_t rows
    Py_ssize_t lanes
    double width
    const double* centres
    Nodes nodes
    const float* photons
    const double* spikes
    double* weights
    double* out


cdef inline void flush(const Rule* rule, Py_ssize_t k, double* moments, double* weights,
                       Py_ssize_t m) noexcept nogil:
    # Turns the moments of a rate in cell k into weights on its stencil.
    cdef Py_ssize_t p, j, i, first = min(max(rule.first[k], 0), rule.n - IN_TIME)
    cdef const double* basis = rule.basis + IN_TIME * IN_TIME * k
    cdef double total
    for i in range(m):
        for j in range(IN_TIME):
            total = 0
            for p in range(IN_TIME):
                total += basis[IN_TIME * p + j] * moments[m * p + i]
            weights[m * (first + j) + i] += total
    for i in range(IN_TIME * m):
        moments[i] = 0


cdef inline void integrate(const Rule* rule, const double* edges, Py_ssize_t panels,
                           const double* values, const double* to_powers, Py_ssize_t m,
                           double* scratch, double* out) noexcept nogil:
    # Walks through the pieces into which the panels and the cells cut each other.
    cdef double* powers = scratch
    cdef double* moments = scratch + TERMS * m
    cdef double* amounts = out + rule.n * m
    cdef double* peaks = out + 2 * rule.n * m
    cdef Py_ssize_t panel, p, q, g, i, k = cell(rule.nodes, rule.n - 1, edges[0])
    cdef double left, right, end, to_panel, to_cell, total, amount, peak, least = 0
    cdef double t[4]
    cdef double u[4]
    cdef double rate[4]
    for i in range(TERMS * panels if m == 1 else 0):
        least = max(least, NEGLIGIBLE * fabs(values[i]))
    for panel in range(panels):
        total = 0
        for i in range(TERMS * m * panel, TERMS * m * (panel + 1)):
            total += fabs(values[i])
        left, end = max(edges[panel], rule.nodes[0]), min(edges[panel + 1], rule.nodes[rule.n - 1])
        if left >= end or total <= least:
            continue
        to_panel = 2 / (edges[panel + 1] - edges[panel])
        for i in range(m):
            for p in range(TERMS):
                total = 0
                for q in range(TERMS):
                    total += to_powers[TERMS * p + q] * values[m * (TERMS * panel + q) + i]
                powers[TERMS * i + p] = total
        while left < end:
            while rule.nodes[k + 1] <= left:
                flush(rule, k, moments, out, m)
                k += 1
            right, to_cell = min(end, rule.nodes[k + 1]), 1 / (rule.nodes[k + 1] - rule.nodes[k])
            for g in range(4):
                t[g] = (left - edges[panel] + (right - left) * GAUSS[0][g]) * to_panel - 1
                u[g] = (left - rule.nodes[k] + (right - left) * GAUSS[0][g]) * to_cell
            for i in range(m):
                for g in range(4):
                    rate[g] = powers[TERMS * i + TERMS - 1]
                for p in range(TERMS - 2, -1, -1):
                    for g in range(4):
                        rate[g] = rate[g] * t[g] + powers[TERMS * i + p]
                peak = (rate[1] + rate[2]) / 2
                if fabs(peak) > fabs(peaks[m * (k + 1) + i]):
                    peaks[m * (k + 1) + i] = peak
                for g in range(4):
                    rate[g] *= (right - left) * GAUSS[1][g]
                for p in range(IN_TIME):
                    amount = (rate[0] + rate[1]) + (rate[2] + rate[3])
                    moments[m * p + i] += amount
                    if p == 0:
                        amounts[m * (k + 1) + i] += amount
                    for g in range(4):
                        rate[g] *= u[g]
            left = right
    flush(rule, k, moments, out, m)


# These are compiled without the loops over columns.
cdef portable_void integrate_portable(const Rule* rule, const double* edges, Py_ssize_t panels,
                                      const double* values, const double* to_powers,
                                      double* out) noexcept nogil:
    cdef double scratch[TERMS + IN_TIME]
    memset(scratch, 0, sizeof(scratch))
    integrate(rule, edges, panels, values, to_powers, 1, scratch, out)


cdef avx2_void integrate_avx2(const Rule* rule, const double* edges, Py_ssize_t panels,
                              const double* values, const double* to_powers,
                              double* out) noexcept nogil:
    cdef double scratch[TERMS + IN_TIME]
    memset(scratch, 0, sizeof(scratch))
    integrate(rule, edges, panels, values, to_powers, 1, scratch, out)


def gather(const double[::1] nodes, const double[:, :, ::1] basis, const Py_ssize_t[::1] first,
           const double[::1] edges, const double[::1] values, const double[:, ::1] to_powers,
           int path=2):
    cdef Py_ssize_t panels = edges.shape[0] - 1, n = nodes.shape[0]
    cdef Py_ssize_t m = values.shape[0] // (TERMS * max(panels, 1))
    if not (panels > 0 and m > 0 and values.shape[0] == TERMS * panels * m and n >= IN_TIME
            and basis.shape[0] == first.shape[0] == n - 1
            and basis.shape[1] == basis.shape[2] == IN_TIME
            and to_powers.shape[0] == to_powers.shape[1] == TERMS):
        raise ValueError("the arrays do not fit together")
    result = np.zeros((3 * n + TERMS + IN_TIME) * m)
    cdef double[::1] out = result
    cdef Rule rule = Rule(n, &nodes[0], &basis[0, 0, 0], &first[0])
    if m == 1 and min(path, widest_path()) > 0:
        integrate_avx2(&rule, &edges[0], panels, &values[0], &to_powers[0, 0], &out[0])
    elif m == 1:
        integrate_portable(&rule, &edges[0], panels, &values[0], &to_powers[0, 0], &out[0])
    else:
        with nogil:
            integrate(&rule, &edges[0], panels, &values[0], &to_powers[0, 0], m, &out[3 * n * m],
                      &out[0])
    return result[:3 * n * m]


def weighty(const double[::1] weights, double share):
    cdef Py_ssize_t k, first = 0, stop = weights.shape[0]
    cdef double least = 0
    for k in range(stop):
        least = max(least, share * fabs(weights[k]))
    while first < stop and fabs(weights[first]) <= least:
        first += 1
    while first < stop and fabs(weights[stop - 1]) <= least:
        stop -= 1
    return first, stop


cdef inline void add_point(const Nodes* nodes, double ln_x, double amount, double* weights,
                           Py_ssize_t* span) noexcept nogil:
    # Adds the weights that interpolate at ln x, and widens the span of those that are set.
    cdef Py_ssize_t j, first = cell(nodes.ln_x, nodes.n - 1, ln_x) + 1 - IN_X // 2
    first = min(max(first, 0), nodes.n - IN_X)
    cdef double terms[IN_X]
    cdef double total = 0
    for j in range(IN_X):
        terms[j] = nodes.scales[IN_X * first + j] / ((ln_x - nodes.ln_x[first + j]) + 1e-100)
    for j in range(IN_X):
        total += terms[j]
    for j in range(IN_X):
        weights[first + j] += amount / total * terms[j]
    span[0], span[1] = min(span[0], first), max(span[1], first + IN_X)


cdef inline bint resolves(const Nodes* nodes, Py_ssize_t middle, double sigma) noexcept nogil:
    # Whether a plain sum over the nodes integrates a bump of this width around one of them.
    return sigma > 0.9 * max(nodes.widths[max(middle - 2, 0)],
                             nodes.widths[min(middle + 2, nodes.n - 1)])


cdef inline void sample_line(Out weights, In x, In widths, double centre, double inverse,
                             Py_ssize_t count) noexcept nogil:
    cdef double distance
    cdef Py_ssize_t i
    for i in range(count):
        distance = (x[i] - centre) * inverse
        weights[i] = (exp_plus(-0.5 * distance * distance, 0) * x[i] * widths[i]
                      * (inverse / sqrt(2 * M_PI)))


cdef inline void spread_line(const Nodes* nodes, double centre, double width, double* weights,
                             Py_ssize_t* span) noexcept nogil:
    # Replaces the weights within the span by those that average over a Gaussian in x.
    cdef Py_ssize_t i, first = cell(nodes.x, nodes.n, centre), stop = first + 1
    cdef double reach = LINE_REACH * width * centre
    for i in range(span[0], span[1]):
        weights[i] = 0
    if width > 0.2 or resolves(nodes, first, width):
        while first > 0 and nodes.x[first - 1] > centre - reach:
            first -= 1
        while stop < nodes.n and nodes.x[stop] < centre + reach:
            stop += 1
        span[0], span[1] = first, stop
        # Whole vectors are sampled, and what lies beyond the span is not used.
        sample_line(weights + first, nodes.x + first, nodes.widths + first, centre,
                    1 / (width * centre), min((stop - first + 7) // 8 * 8, nodes.n - first))
        for i in range(stop, min(stop + 7, nodes.n)):
            weights[i] = 0
        return
    span[0], span[1] = nodes.n, 0
    for i in range(8):
        add_point(nodes, log(centre * (1 + width * HERMITE[0][i])), HERMITE[1][i], weights, span)


cdef inline double skewed(double distance, double skew) noexcept nogil:
    # The first term of Edgeworth's series.
    return 1 + skew * (1 / 6.0) * distance * (distance * distance - 3)


cdef inline double overlap(const double* spike, double ln_x, double width) noexcept nogil:
    # ∫ spike × line d ln x, on Gauss and Hermite's nodes for their product.
    cdef double variance = spike[<int> VARIANCE], total = variance + width * width
    cdef double gap = ln_x - spike[<int> MEAN]
    if gap * gap > REACH * REACH * total * (0.8 + 15 * width * (gap > 0)):
        return 0
    cdef double inverse = 1 / sqrt(total), sigma = sqrt(variance), to_line = 1 / width
    cdef double in_spike, offset, in_line, result = 0
    cdef double terms[LANES]
    cdef Py_ssize_t j
    gap *= inverse
    for j in range(LANES):
        in_spike = (gap * sigma + width * HERMITE[0][j]) * inverse
        offset = (sigma * HERMITE[0][j] - gap * width) * inverse * width
        in_line = exp_plus(offset, -1) * to_line
        terms[j] = HERMITE[1][j] * skewed(in_spike, spike[<int> SKEW]) * exp_plus(
            offset + 0.5 * (HERMITE[0][j] * HERMITE[0][j] - in_spike * in_spike
                            - in_line * in_line), 0)
    for j in range(LANES):
        result += terms[j]
    return spike[<int> AREA] * result * inverse / sqrt(2 * M_PI)


cdef inline void add_rows(Out total, const float* values, In weights, Py_ssize_t count,
                          Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(0, count - 2, 3):
        for j in range(lanes):
            total[j] += (weights[i] * values[lanes * i + j]
                         + weights[i + 1] * values[lanes * (i + 1) + j]
                         + weights[i + 2] * values[lanes * (i + 2) + j])
    for i in range(count - count % 3, count):
        for j in range(lanes):
            total[j] += weights[i] * values[lanes * i + j]


cdef inline void run(Job* job) noexcept nogil:
    cdef Py_ssize_t span[2]
    cdef Py_ssize_t row, i, lanes = job.lanes
    cdef double ln_x, last = 0
    span[0] = span[1] = 0
    for row in range(job.rows):
        if job.of_spikes:
            ln_x = log(job.centres[row])
            for i in range(lanes * row, lanes * (row + 1)):
                job.out[i] = overlap(job.spikes + <int> SPIKE_COLUMNS * i, ln_x, job.width)
            continue
        if job.centres[row] != last:
            last = job.centres[row]
            spread_line(&job.nodes, last, job.width, job.weights, span)
        add_rows(job.out + lanes * row, job.photons + lanes * (job.nodes.n * row + span[0]),
                 job.weights + span[0], span[1] - span[0], lanes)


cdef portable_void run_portable(Job* job) noexcept nogil:
    run(job)


cdef avx2_void run_avx2(Job* job) noexcept nogil:
    run(job)


cdef avx512_void run_avx512(Job* job) noexcept nogil:
    run(job)


cdef object finish(Job* job, const double[::1] centres, double width, int path):
    if centres.shape[0] != job.rows or job.rows < 1 or job.lanes < 1:
        raise ValueError("the arrays do not fit together")
    result = np.zeros((job.rows, job.lanes))
    cdef double[:, ::1] out = result
    job.centres, job.width, job.out = &centres[0], max(width, 1e-12), &out[0, 0]
    path = min(path, widest_path())
    with nogil:
        if path == 2:
            run_avx512(job)
        elif path == 1:
            run_avx2(job)
        else:
            run_portable(job)
    return result


cdef Nodes read_nodes(const double[:, ::1] table, const double[:, ::1] scales) except *:
    cdef Py_ssize_t n = table.shape[1]
    if not (table.shape[0] == 3 and scales.shape[0] == n + 1 - IN_X > 0
            and scales.shape[1] == IN_X):
        raise ValueError("the nodes and their scales do not fit together")
    return Nodes(n, &table[0, 0], &table[1, 0], &table[2, 0], &scales[0, 0])


def line_on_nodes(const double[:, ::1] table, const double[:, ::1] scales,
                  const float[:, :, ::1] photons, const double[::1] centres, double width,
                  int path=2):
    cdef Job job
    job.nodes = read_nodes(table, scales)
    if photons.shape[1] != job.nodes.n:
        raise ValueError("photons must be given on the nodes")
    cdef double[::1] weights = np.zeros(job.nodes.n)
    job.of_spikes, job.rows, job.lanes = False, photons.shape[0], photons.shape[2]
    job.photons, job.weights = &photons[0, 0, 0], &weights[0]
    return finish(&job, centres, width, path)


def line_on_spikes(const double[:, :, ::1] spikes, const double[::1] centres, double width,
                   int path=2):
    cdef Job job
    if spikes.shape[2] != SPIKE_COLUMNS:
        raise ValueError("a spike has four numbers")
    job.of_spikes, job.rows, job.lanes = True, spikes.shape[0], spikes.shape[1]
    job.spikes = &spikes[0, 0, 0]
    return finish(&job, centres, width, path)


def spread_spikes(const double[:, ::1] table, const double[:, ::1] scales,
                  const double[:, ::1] spikes):
    cdef Nodes nodes = read_nodes(table, scales)
    if spikes.shape[1] != SPIKE_COLUMNS:
        raise ValueError("a spike has four numbers")
    result = np.zeros((spikes.shape[0], nodes.n))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t span[2]
    cdef Py_ssize_t c, i
    cdef double area, mean, sigma, skew, distance
    span[0] = span[1] = 0
    for c in range(spikes.shape[0]):
        area, mean = spikes[c, <int> AREA], spikes[c, <int> MEAN]
        sigma, skew = sqrt(spikes[c, <int> VARIANCE]), spikes[c, <int> SKEW]
        if not nodes.ln_x[0] <= mean <= nodes.ln_x[nodes.n - 1]:
            continue
        if resolves(&nodes, cell(nodes.ln_x, nodes.n, mean), sigma):
            for i in range(cell(nodes.ln_x, nodes.n, mean - REACH * sigma),
                           cell(nodes.ln_x, nodes.n, mean + REACH * sigma) + 1):
                distance = (nodes.ln_x[i] - mean) / sigma
                out[c, i] = (area * skewed(distance, skew) * exp_plus(-0.5 * distance * distance, 0)
                             * nodes.widths[i] / (sigma * sqrt(2 * M_PI)))
        else:
            for i in range(8):
                add_point(&nodes, mean + sigma * HERMITE[0][i],
                          area * HERMITE[1][i] * skewed(HERMITE[0][i], skew), &out[c, 0], span)
    return result
