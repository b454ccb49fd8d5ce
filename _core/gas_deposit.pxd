# What particles and ionizing photons do to the gas. Powers are d(Δρ/ρ)/ds.

from libc.math cimport exp, log

from atoms cimport (BINDING, DELTA, H_0, HE_0, HE_2, KELVIN, LYMAN_ALPHA, Change, Epoch, Gas,
                    cross_section, peebles, warming)
from gas_photons cimport Bins, Light, depth

cdef enum:
    ORDER = 8  # powers of a panel's variable, which runs from -1 to 1

cdef enum:  # the columns of a table of powers
    HEAT = 0
    PARTICLES = 1
    SOFT_HEAT = 2  # what the photon solver's photons gave the gas of the pass before
    LINES = 3  # and then, if there are fields, the bins

cdef enum:  # what is known of a line at one time: three depths per absorber, and these
    ENERGY = 3  # in eV
    LN_X = 4
    OWN_SHARE = 5  # of the photons that are not absorbed on the spot
    LINE_VALUES = 6


cdef struct Supply:
    Py_ssize_t panels
    Py_ssize_t columns
    Py_ssize_t n_lines
    const double* edges
    const double* powers  # (panels, ORDER, columns)
    const double* activity  # (panels, ORDER + 1): the running integral of every power's size
    const double* lines  # (n_lines, 3): each is at x = [0] exp([1] s), and has the width [2]
    Py_ssize_t pieces
    const double* knots  # in H⁰/H
    const double* shares  # (pieces, 4, 4): cubics for heat, Lyman α, H and He


cdef inline Py_ssize_t cell(const double* edges, Py_ssize_t cells, double value) noexcept nogil:
    # The cell that holds a value, or the nearest one. An edge belongs to the cell before it.
    cdef Py_ssize_t low = 0, half
    while cells > 1:
        half = cells // 2
        low = low + half if edges[low + half] < value else low
        cells -= half
    return low


cdef inline double polynomial(const Supply* supply, Py_ssize_t panel, double s,
                              const double* powers, Py_ssize_t count,
                              Py_ssize_t stride) noexcept nogil:
    cdef const double* edge = supply.edges + panel
    cdef double t = 2 * (s - edge[0]) / (edge[1] - edge[0]) - 1, value = 0
    cdef Py_ssize_t k
    for k in range(count - 1, -1, -1):
        value = value * t + powers[k * stride]
    return value


cdef inline double supplied(const Supply* supply, double s) noexcept nogil:
    cdef Py_ssize_t panel = cell(supply.edges, supply.panels, s)
    return polynomial(supply, panel, s, supply.activity + (ORDER + 1) * panel, ORDER + 1, 1)


cdef inline double activity(const Supply* supply, double s) noexcept nogil:
    # The derivative of `supplied`.
    cdef Py_ssize_t k, panel = cell(supply.edges, supply.panels, s)
    cdef double slopes[ORDER]
    for k in range(ORDER):
        slopes[k] = (k + 1) * supply.activity[(ORDER + 1) * panel + k + 1]
    return 2 * polynomial(supply, panel, s, slopes, ORDER, 1) / (
        supply.edges[panel + 1] - supply.edges[panel])


cdef inline double ramp(double t) noexcept nogil:
    t = min(max(t, 0.0), 1.0)
    return t * t * t * (10 + t * (6 * t - 15))


cdef inline void sample(double* powers, double* lines, const Supply* supply, const Epoch* e,
                        double s) noexcept nogil:
    cdef Py_ssize_t i, j, n = supply.columns, panel = cell(supply.edges, supply.panels, s)
    cdef double* line
    for i in range(n):
        powers[i] = polynomial(supply, panel, s, supply.powers + ORDER * n * panel + i, ORDER, n)
    for i in range(supply.n_lines):
        line = lines + LINE_VALUES * i
        line[LN_X] = log(supply.lines[3 * i]) + supply.lines[3 * i + 1] * s
        line[ENERGY] = KELVIN * e.photons.temperature * exp(line[LN_X])
        # The photon solver gives up a moving line gradually, once it is far above the band.
        line[OWN_SHARE] = supply.lines[3 * i + 1] * ramp(2 * (s - supply.edges[0])) * ramp(
            (line[LN_X] - log(50.0)) / log(2.0))
        for j in range(3):
            line[j] = 299792458.0 * e.density * cross_section(j, line[ENERGY])


cdef inline void count_absorbers(double* absorbers, const Epoch* e, const Gas* g) noexcept nogil:
    # Absorption goes on linearly to negative numbers, which leads Newton's method back.
    absorbers[0], absorbers[1], absorbers[2] = g.h_0, e.helium * g.he_0, e.helium * g.he_1


cdef inline double escaping(double kappa) noexcept nogil:
    # The share of a line that goes on its way: none where it would be absorbed at once.
    return exp(-min(1e-5 * kappa * kappa, 700.0)) / (1 + kappa)


cdef struct Deposit:
    double ions[3]
    double heat
    double particles
    double total
    double from_lines
    double from_bins


cdef inline void ionize(Deposit* d, Py_ssize_t species, double number,
                        double energy) noexcept nogil:
    # A photo-electron too slow to excite hydrogen only heats; a fast one is any other particle.
    cdef double electron = energy - number * BINDING[species], slow = number * LYMAN_ALPHA
    if not (electron - slow) * number > 0:
        slow = electron
    d.ions[species] += number
    d.heat += slow
    d.particles += electron - slow


cdef inline void deposit(Change* out, Deposit* d, const Supply* supply, const Epoch* e,
                         const Gas* g, const double* powers, const double* lines, const Bins* bins,
                         const Light* light, double heat, double particles) noexcept nogil:
    # Fills in the change that the sources make, and the powers that the gas takes.
    cdef double absorbers[3]
    cdef double chi[4]
    cdef double share, kappa, power, per_ev
    cdef const double* line
    cdef Py_ssize_t i, j
    d.heat, d.particles = heat + powers[HEAT] + light.recoil, particles + powers[PARTICLES]
    d.total, d.from_lines, d.from_bins = d.heat + d.particles, 0, light.recoil
    d.ions[0] = d.ions[1] = d.ions[2] = 0
    count_absorbers(absorbers, e, g)
    for i in range(light.first, light.end):
        line, per_ev = light.depths + 3 * i, 1 / (light.kT * bins.x[i])
        power = light.beam[i] / (1 + light.lag * depth(line, absorbers))
        for j in range(3):
            share = power * line[j] * absorbers[j]
            ionize(d, j, share * per_ev, share)
            d.from_bins += share
    for i in range(supply.n_lines):
        line = lines + LINE_VALUES * i
        kappa = depth(line, absorbers)
        power = powers[LINES + i] * (  # all that does not escape, per unit κ
            (1 + 1e-5 * kappa) / (1 + kappa) if kappa < 1e-3 else (1 - escaping(kappa)) / kappa)
        for j in range(3):
            share = power * line[j] * absorbers[j]
            ionize(d, j, share / line[ENERGY], share)
            d.from_lines += share
    d.total += d.from_lines + d.from_bins - light.recoil

    # Nothing is un-ionized by taking energy away, so a negative power is heat alone.
    if d.particles < 0:
        d.heat, d.particles = d.heat + d.particles, 0
    i = cell(supply.knots, supply.pieces, g.h_0)
    share, line = g.h_0 - supply.knots[i], supply.shares + 16 * i
    for j in range(4):
        chi[j] = d.particles * (
            line[j] + share * (line[4 + j] + share * (line[8 + j] + share * line[12 + j])))
    if e.helium < 1e-11:  # a universe without helium is given a trace, which must stay idle
        chi[3] = 0
    out.heat, out.free_free = e.photon_energy * (d.heat + chi[0]), 0
    out.rate[H_0] = -e.photon_energy * (
        d.ions[0] + chi[2] / BINDING[0] + peebles(e, g) * chi[1] / LYMAN_ALPHA)
    out.rate[HE_0] = -e.photon_energy / e.helium * (d.ions[1] + g.he_0 * chi[3] / BINDING[1])
    out.rate[HE_2] = e.photon_energy / e.helium * d.ions[2]
    out.rate[DELTA] = warming(out, e, g)
