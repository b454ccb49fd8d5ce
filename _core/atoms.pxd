# Hydrogen, both stages of helium, and the gas temperature, with no source of energy.
#
# The atom is that of RECFAST 1.5.2 (Seager, Sasselov & Scott 1999; Wong, Moss & Scott 2008),
# except that radiative upward rates take the photons' temperature, which matters in heated gas.
# Collisions and cooling follow Cen (1992), less their values at the photons' temperature.
# Rates are per unit s = -ln(1 + z), and energies in eV per hydrogen nucleus.

from libc.math cimport M_PI, exp, expm1, log, pow, sqrt


cdef extern from *:
    """
    #define SX_KELVIN 8.617333262e-5
    #define SX_HC_OVER_K 1.438776877e-2
    #define SX_LYMAN_ALPHA 10.1988
    static const double SX_BINDING[3] = {13.5984, 24.5874, 54.4178};
    static const double SX_VERNER[3][7] = {
        {0.4298, 5.475e4, 32.88, 2.963, 0, 0, 0},
        {13.61, 949.2, 1.469, 3.188, 2.039, 0.4434, 2.136},
        {1.720, 1.369e4, 32.88, 2.963, 0, 0, 0}};
    """
    const double KELVIN "SX_KELVIN"  # in eV
    const double HC_OVER_K "SX_HC_OVER_K"  # in m K
    const double LYMAN_ALPHA "SX_LYMAN_ALPHA"
    const double BINDING "SX_BINDING"[3]  # of H, He and He⁺
    const double VERNER "SX_VERNER"[3][7]

cdef enum:  # the unknowns: H⁰/H, He⁰/He, He²⁺/He and T/T_γ - 1
    H_0, HE_0, HE_2, DELTA, UNKNOWNS


cdef struct Universe:
    # Today's values, in SI units.
    double t_cmb
    double n_hydrogen
    double helium  # nuclei per hydrogen nucleus
    double hubble
    double matter
    double radiation
    double photon_energy  # ρ_γ/n_H in eV


cdef struct Gas:
    # Each share is held beside its complement, since either can be tiny.
    double h_0
    double h_1
    double he_0
    double he_1
    double he_2
    double delta


cdef struct Thermal:
    # What depends on one temperature alone: recombination coefficients in m³/s, and so on.
    double temperature
    double root
    double hydrogen
    double singlet
    double triplet
    double helium_2
    double he_1_cooling
    double boltzmann[5]  # to ionize H, He and He⁺, and to excite H and He⁺


cdef struct Epoch:
    # What depends on time alone.
    Thermal photons
    double helium
    double time  # 1/H
    double density  # n_H/H
    double photon_energy
    double compton  # the loss to Compton scattering, per unit x_e δ
    double trapping  # Peebles' K n_H
    double from_2s  # photo-ionization of H from n = 2, in 1/s
    double h_up  # photo-ionization from the ground states, in equilibrium with those levels
    double singlet_up
    double triplet_up
    double he_1_up
    double from_singlet
    double from_triplet
    double singlet_2p  # the population of 2p over that of 2s


cdef struct Change:
    double rate[UNKNOWNS]
    double heat  # what the gas gains, less what it radiates
    double free_free  # that part of what it radiates


cdef inline void set_thermal(Thermal* t, double temperature) noexcept nogil:
    cdef double ln_t = log(temperature * 1e-4), root = sqrt(temperature)
    cdef double falling = 1.125 * 4.309e-19 * exp(-0.6166 * ln_t)
    cdef double rising = 0.6703 * exp(0.53 * ln_t)
    cdef double s_0 = root / sqrt(3.0), s_1 = root * pow(10, -2.557)
    cdef double ratio = log((1 + s_0) / (1 + s_1)), common = 1 / (s_0 * (1 + s_0) * (1 + s_1))
    cdef double inverse = 1 / temperature
    cdef Py_ssize_t i
    t.temperature, t.root = temperature, root
    t.hydrogen = falling / (1 + rising)
    t.helium_2 = 2 * pow(4, 0.6166) * falling / (1 + pow(4, -0.53) * rising)
    t.singlet = pow(10, -16.744) * common * exp(0.711 * ratio)
    t.triplet = pow(10, -16.306) * common * exp(0.761 * ratio)
    if temperature < 1200:  # each factor is below 1e-42
        t.he_1_cooling = 0
        for i in range(5):
            t.boltzmann[i] = 0
        return
    t.he_1_cooling = 3.46e-11 * pow(1e4, -0.397) * exp(-0.397 * ln_t)
    t.boltzmann[0], t.boltzmann[1] = exp(-157809.1 * inverse), exp(-285335.4 * inverse)
    t.boltzmann[2], t.boltzmann[3] = exp(-631515 * inverse), exp(-118348 * inverse)
    t.boltzmann[4] = exp(-473638 * inverse)


cdef inline double boltzmann(double wavenumber, double temperature) noexcept nogil:
    cdef double exponent = HC_OVER_K * wavenumber / temperature
    return exp(-exponent) if exponent < 500 else 0


cdef inline double electron_states(double temperature) noexcept nogil:
    # (2π m_e kT/h²)^(3/2) in 1/m³.
    return 2.4146830e21 * temperature * sqrt(temperature)


cdef inline void set_epoch(Epoch* e, const Universe* c, double s) noexcept nogil:
    cdef double a_inv = exp(-s), cube = a_inv * a_inv * a_inv, t = c.t_cmb * a_inv
    cdef double states = electron_states(t), first = (s + 7.28) / 0.18, second = (s + 6.73) / 0.33
    set_thermal(&e.photons, t)
    e.helium, e.photon_energy = c.helium, c.photon_energy * a_inv
    e.time = 1 / (c.hubble * sqrt(
        cube * (c.matter + c.radiation * a_inv) + 1 - c.matter - c.radiation))
    e.density = c.n_hydrogen * cube * e.time
    # 4 σ_T c/m_e c², in m³/s/eV.
    e.compton = 1.5611420e-25 * e.density * e.photon_energy * KELVIN * t
    e.trapping = e.density / (8 * M_PI * pow(8.225916453e6, 3)) * (
        1 - 0.14 * exp(-min(first * first, 50.0)) + 0.079 * exp(-min(second * second, 50.0)))
    e.from_2s = e.photons.hydrogen * states * boltzmann(1.096787737e7 - 8.225916453e6, t)
    e.h_up = e.time * e.from_2s * boltzmann(8.225916453e6, t)
    e.he_1_up = e.time * e.photons.helium_2 * states * boltzmann(4.389088863e7, t)
    cdef double ground = 4 * e.time * states * boltzmann(1.98310772e7, t)
    e.singlet_up, e.triplet_up = e.photons.singlet * ground, e.photons.triplet * ground
    e.from_singlet = 4 * e.photons.singlet * states * boltzmann(1.98310772e7 - 1.66277434e7, t)
    e.from_triplet = 4 * e.photons.triplet * states * boltzmann(1.98310772e7 - 1.690871466e7, t)
    e.singlet_2p = boltzmann(1.71134891e7 - 1.66277434e7, t)


cdef inline double electrons(const Gas* g, double helium) noexcept nogil:
    return g.h_1 + helium * (g.he_1 + 2 * g.he_2)


cdef inline double heat_capacity(const Epoch* e, double x_e) noexcept nogil:
    # Per unit δ.
    return 1.5 * KELVIN * e.photons.temperature * (1 + e.helium + x_e)


cdef inline double peebles(const Epoch* e, const Gas* g) noexcept nogil:
    # The chance that hydrogen in n = 2 is ionized before it decays: 1 - C.
    cdef double k = e.trapping * max(g.h_0, 0.0)
    return k * e.from_2s / (1 + k * (8.2245809 + e.from_2s))


cdef inline double escape(const Epoch* e, const Thermal* t, const Gas* g, double einstein,
                          double wavenumber, double cross_section, double weight, double factor,
                          double power) noexcept nogil:
    # How fast a line of helium decays for good: by redshifting, or by ionizing hydrogen.
    cdef double strength = 3 * einstein * e.helium * max(g.he_0, 1e-30) / (
        8 * M_PI * wavenumber * wavenumber * wavenumber)
    cdef double depth = strength * e.density, speed = 64.45 * t.root  # √(2kT/m_He)
    cdef double gamma = strength / (sqrt(M_PI) * cross_section * max(g.h_0, 1e-30) * speed)
    cdef double sobolev = 1 / depth if depth > 40 else -expm1(-depth) / depth
    return 3 * einstein * (sobolev + weight / (1 + factor * exp(power * log(gamma))))


cdef inline void evolve_freely(Change* out, const Epoch* e, const Thermal* t,
                               const Gas* g) noexcept nogil:
    cdef double f = e.helium, x_e = electrons(g, f), n_e = x_e * e.density
    cdef double singlet = 1, triplet = 1
    if e.photons.temperature > 400:  # below, no excited atom of helium is ionized
        singlet = 51.3 + e.singlet_2p * escape(
            e, t, g, 1.798287e9, 1.71134891e7, 1.436289e-22, 1, 0.36, 0.86)
        triplet = escape(e, t, g, 177.58, 1.690871466e7, 1.484872e-22, 1 / 3.0, 0.66, 0.9)
        singlet /= singlet + e.from_singlet
        triplet /= triplet + e.from_triplet
    cdef double r_h = t.hydrogen * n_e * g.h_1, r_2 = t.helium_2 * n_e * g.he_2
    cdef double r_s = t.singlet * n_e * g.he_1, r_t = t.triplet * n_e * g.he_1

    cdef double hits[5]
    cdef double colliding = n_e / (1 + t.root / sqrt(1e5))
    cdef Py_ssize_t i
    for i in range(5):
        hits[i] = colliding * (t.boltzmann[i] - e.photons.boltzmann[i])
    cdef double k_h = 5.85e-17 * t.root * hits[0] * g.h_0
    cdef double k_he = 2.38e-17 * t.root * hits[1] * g.he_0
    cdef double k_he_1 = 5.68e-18 * t.root * hits[2] * g.he_1
    cdef double lyman = 4.68e-13 * hits[3] * g.h_0, freed = peebles(e, g)

    out.rate[H_0] = (1 - freed) * (r_h - e.h_up * g.h_0) - k_h - freed * lyman / LYMAN_ALPHA
    out.rate[HE_0] = (singlet * (r_s - e.singlet_up * g.he_0)
                      + triplet * (r_t - e.triplet_up * g.he_0) - k_he)
    out.rate[HE_2] = e.he_1_up * g.he_1 - r_2 + k_he_1
    cdef double excess = KELVIN * e.photons.temperature * g.delta
    out.free_free = 8.90e-22 * 1.25 * t.root * g.delta / (1 + g.delta) * n_e * (
        g.h_1 + f * (g.he_1 + 4 * g.he_2))
    out.heat = -(BINDING[0] * k_h + lyman + out.free_free
                 + f * (BINDING[1] * k_he + BINDING[2] * k_he_1 + t.he_1_cooling * hits[4] * g.he_1)
                 + 0.75 * excess * (r_h + f * (r_s + r_t + r_2)))
    out.rate[DELTA] = warming(out, e, g) - (1 + g.delta) - (
        e.compton * x_e * g.delta / heat_capacity(e, x_e))


cdef inline double warming(const Change* change, const Epoch* e, const Gas* g) noexcept nogil:
    # dδ/ds from a change's heat, which its new electrons share.
    cdef double freed = e.helium * (change.rate[HE_2] - change.rate[HE_0]) - change.rate[H_0]
    return (change.heat - 1.5 * KELVIN * e.photons.temperature * g.delta * freed) / heat_capacity(
        e, electrons(g, e.helium))


cdef inline double cross_section(Py_ssize_t species, double energy) noexcept nogil:
    # Photo-ionization in m², at an energy in eV (Verner et al. 1996).
    if energy < BINDING[species]:
        return 0
    cdef const double* p = VERNER[species]
    cdef double x = energy / p[0] - p[5], y = sqrt(x * x + p[6] * p[6])
    return 1e-22 * p[1] * ((x - 1) * (x - 1) + p[4] * p[4]) * exp(
        (p[3] / 2 - 5.5) * log(y) - p[3] * log(1 + sqrt(y / p[2])))
