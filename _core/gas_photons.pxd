# Ionizing photons on their way, in bins that are even in ln x. Each bin holds its Δρ/ρ.
#
# Photons can outnumber the atoms, and then only a joint solve finds how many are absorbed. They
# only ever lose energy, by recoil, so for a given gas the bins are solved from the top down.
# There are two kinds: those that the photon solver follows too, and those that only the gas does.

from libc.math cimport exp, fabs
from libc.string cimport memset

from atoms cimport BINDING, KELVIN, Epoch

cdef enum:
    SHARED = 0
    OWN = 1
    FINER = 16  # rows of the table of cross-sections for each bin
    STAGE_ROWS = 8  # doubles that a `Light` needs for each bin


cdef struct Bins:
    Py_ssize_t count
    const double* x
    double first  # ln x
    double step
    const double* sections  # (rows, 3), from hydrogen's threshold up
    Py_ssize_t rows
    double klein_nishina  # recoil is slower by 1 + this times the energy in eV
    double* energy  # (2, count), at the start of the step
    Py_ssize_t end  # the bins from here up are empty


cdef struct Light:
    # The bins at one stage.
    Py_ssize_t first  # the bins below are too soft to ionize
    Py_ssize_t end
    double* depths  # (count, 3): per unit s and per absorber
    double* source  # (2, count)
    double* energy  # (2, count)
    double* beam  # such that a bin holds about beam/(1 + lag κ), if only this stage's κ changes
    double lag
    double kT
    double recoil  # the heat from the gas's own photons


cdef inline void open_light(Light* light, double* memory, Py_ssize_t count) noexcept nogil:
    light.depths, light.source = memory, memory + 3 * count
    light.energy, light.beam = memory + 5 * count, memory + 7 * count


cdef inline void clear_sources(Light* light, const Bins* bins, const Epoch* e) noexcept nogil:
    light.kT, light.end = KELVIN * e.photons.temperature, bins.end
    if bins.count:
        memset(light.source, 0, 2 * bins.count * sizeof(double))


cdef inline void emit(Light* light, const Bins* bins, double ln_x, double width, double shared,
                      double own) noexcept nogil:
    # Adds the powers of a line.
    width = max(width, 0.8 * bins.step)
    cdef double centre = (ln_x + width * width / 2 - bins.first) / bins.step, total = 0, share
    cdef double spread = width / bins.step
    cdef Py_ssize_t k, low = max(<Py_ssize_t> (centre - 5 * spread), 0)
    cdef Py_ssize_t end = min(<Py_ssize_t> (centre + 5 * spread + 2), bins.count)
    for k in range(low, end):
        light.beam[k] = exp(-0.5 * (k - centre) * (k - centre) / (spread * spread))
        total += light.beam[k]
    for k in range(low, end):
        share = light.beam[k] / total
        light.source[k] += share * shared
        light.source[bins.count + k] += share * own
    light.end = max(light.end, end)


cdef inline void set_depths(Light* light, const Bins* bins, const Epoch* e,
                            double ln_kT_over_threshold) noexcept nogil:
    cdef double place = (bins.first + ln_kT_over_threshold) / bins.step, part
    cdef const double* row
    cdef Py_ssize_t k, j, index
    light.first = min(<Py_ssize_t> max(1 - place, 0.0), light.end)
    for k in range(light.first, light.end):
        part = min(max(FINER * (place + k), 0.0), bins.rows - 1.5)
        index = <Py_ssize_t> part
        part, row = part - index, bins.sections + 3 * index
        for j in range(3):
            light.depths[3 * k + j] = 299792458.0 * e.density * (
                row[j] + part * (row[j + 3] - row[j]))


cdef inline double depth(const double* depths, const double* absorbers) noexcept nogil:
    return max(depths[0] * absorbers[0] + depths[1] * absorbers[1] + depths[2] * absorbers[2], 0.0)


cdef inline void transport(Light** lights, const Bins* bins, const double* slopes,
                           const double* absorbers, const double* scattering,
                           double h) noexcept nogil:
    # Solves the bins at three stages, whose (3, 3) `slopes` give h times the derivative at each.
    # Each stage has three `absorbers`, and its θ_γ dτ/ds.
    cdef double inflow[2][3]
    cdef double loss[3]
    cdef double recoil[3]
    cdef double kappa[3]
    cdef double m[9]
    cdef double inverse[9]
    cdef double rhs[3]
    cdef double kept = exp(-bins.step), scale, start, value
    cdef Py_ssize_t i, j, k, kind, n = bins.count
    memset(inflow, 0, sizeof(inflow))
    for j in range(3):
        lights[j].recoil, lights[j].lag = 0, 0.2 * h
    for k in range(lights[0].end - 1, -1, -1):
        for i in range(9):
            m[i] = slopes[i]
        for j in range(3):
            recoil[j] = scattering[j] * max(bins.x[k] - 4, 0.0) / (
                1 + bins.klein_nishina * lights[j].kT * bins.x[k]) if k else 0
            kappa[j] = depth(lights[j].depths + 3 * k, absorbers + 3 * j) if (
                k >= lights[j].first) else 0
            loss[j] = h * (kappa[j] + recoil[j] / (1 - kept))
            m[4 * j] += loss[j]
        inverse[0], inverse[1] = m[4] * m[8] - m[5] * m[7], m[2] * m[7] - m[1] * m[8]
        inverse[2], inverse[3] = m[1] * m[5] - m[2] * m[4], m[5] * m[6] - m[3] * m[8]
        inverse[4], inverse[5] = m[0] * m[8] - m[2] * m[6], m[2] * m[3] - m[0] * m[5]
        inverse[6], inverse[7] = m[3] * m[7] - m[4] * m[6], m[1] * m[6] - m[0] * m[7]
        inverse[8] = m[0] * m[4] - m[1] * m[3]
        scale = 1 / (m[0] * inverse[0] + m[1] * inverse[3] + m[2] * inverse[6])
        for kind in range(2):
            start = bins.energy[kind * n + k]
            for j in range(3):
                rhs[j] = h * (lights[j].source[kind * n + k] + inflow[kind][j]) + start * (
                    slopes[3 * j] + slopes[3 * j + 1] + slopes[3 * j + 2])
            for j in range(3):
                value = scale * (inverse[3 * j] * rhs[0] + inverse[3 * j + 1] * rhs[1]
                                 + inverse[3 * j + 2] * rhs[2])
                if fabs(value) < 1e-280:  # keeps denormal numbers away
                    value = 0
                lights[j].energy[kind * n + k] = value
                inflow[kind][j] = value * recoil[j] * kept / (1 - kept)
        for j in range(3):
            lights[j].recoil += recoil[j] * lights[j].energy[n + k]
            lights[j].beam[k] = (lights[j].energy[k] + lights[j].energy[n + k]) * (
                1 + lights[j].lag * kappa[j])


cdef inline double overdrawn(const Light* light, const Bins* bins) noexcept nogil:
    # How much more than they held a step has taken from the bins.
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(light.end):
        total -= min(light.energy[k], 0.0) + min(light.energy[bins.count + k], 0.0)
    return total


cdef inline void keep(Bins* bins, const Light* light, double negligible) noexcept nogil:
    # Takes over the last stage of an accepted step.
    cdef Py_ssize_t k, n = bins.count
    for k in range(light.end):
        bins.energy[k] = max(light.energy[k], 0.0)
        bins.energy[n + k] = max(light.energy[n + k], 0.0)
    k = light.end
    while k and bins.energy[k - 1] + bins.energy[n + k - 1] <= negligible:
        k -= 1
        bins.energy[k] = bins.energy[n + k] = 0
    bins.end = k


cdef inline void shared_absorption(double* powers, const Light* light, const Bins* bins,
                                   const double* absorbers) noexcept nogil:
    # The power that atoms take from the shared photons, and the part that their electrons get.
    cdef double power
    cdef Py_ssize_t j, k
    powers[0] = powers[1] = 0
    for k in range(light.first, light.end):
        for j in range(3):
            power = light.energy[k] * light.depths[3 * k + j] * absorbers[j]
            powers[0] += power
            powers[1] += power * (1 - BINDING[j] / (light.kT * bins.x[k]))
