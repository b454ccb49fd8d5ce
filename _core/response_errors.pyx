# What a source builds up on its way through the rows of a response, which is left out of a
# linear sum. `spectroxide.response._linearity` turns it into errors.

from libc.math cimport copysign, exp, fabs, log, sqrt

import numpy as np

cdef double G2 = 2.404113806319188, ALPHA_RHO = 0.37020884500565215
cdef double OF_BALANCE = 0.15  # a photon's energy and number cancel at an x that moves with T
cdef double X_FLAT = 0.1


cdef enum Fact:  # of the undisturbed run, in the cell before each row
    DURATION, PEAK, SHIFT, DEPTH, CRITICAL, CAPACITY, RELAXATION, KEPT, EMISSION, TEMPERATURE,
    COMPTON, Y, SOFT_DEPTH, FACTS


cdef enum PhotonRow:
    SIGNAL, HEAT, HEATING, OPAQUE, PHOTON_ROWS


def peak(const double[::1] delta_n, const double[::1] weights):
    cdef Py_ssize_t c
    cdef double found = 0
    if delta_n.shape[0] != weights.shape[0]:
        raise ValueError("the arrays do not fit together")
    for c in range(weights.shape[0]):
        found = max(found, fabs(delta_n[c] * weights[c]))
    return found


def largest(const double[:, ::1] spectra, const double[::1] weights):
    cdef Py_ssize_t k, c, channels = weights.shape[0]
    if spectra.shape[1] != channels + 1:
        raise ValueError("the arrays do not fit together")
    result = np.empty((2, spectra.shape[0], 1))
    cdef double[:, :, ::1] out = result
    cdef double even, odd
    for k in range(spectra.shape[0]):
        even = odd = 0
        for c in range(0, channels - 1, 2):
            even = max(even, fabs(spectra[k, c] * weights[c]))
            odd = max(odd, fabs(spectra[k, c + 1] * weights[c + 1]))
        odd = max(odd, fabs(spectra[k, channels - 1] * weights[channels - 1]))
        out[0, k, 0], out[1, k, 0] = max(even, odd), spectra[k, channels]
    return result


def follow_photons(const double[:, ::1] facts, Py_ssize_t first, const double[:, :] frequencies,
                   const double[:, :, :] cells, const double[:, :, :] fates,
                   const double[::1] spans, double width, bint moving, double lowest,
                   double highest, double[:, ::1] out):
    cdef Py_ssize_t k, i, rows = cells.shape[1], n = cells.shape[2]
    cdef bint by_row = frequencies.shape[0] > 1
    if not (facts.shape[1] == FACTS and 0 <= first <= facts.shape[0] - rows
            and cells.shape[0] == fates.shape[0] == 2 and fates.shape[1] == rows
            and fates.shape[2] == frequencies.shape[1] == spans.shape[0] == n
            and frequencies.shape[0] == (rows if by_row else 1)
            and out.shape[0] == PHOTON_ROWS and out.shape[1] == facts.shape[0]):
        raise ValueError("the arrays do not fit together")
    cdef double[::1] so_far = np.zeros(n)
    cdef const double* fact
    cdef double x, y, size, rate, left, depth, surviving, direct, absorbing, energy, passed, heat
    cdef double variance, spread, present, shape, delta, of_delta, error = 0
    for k in range(rows):
        fact, delta, of_delta = &facts[first + k, 0], 0, 0
        for i in range(n):
            size, rate = fabs(cells[0, k, i]), fabs(cells[1, k, i])
            if size == 0:
                continue
            x, y, so_far[i] = frequencies[k if by_row else 0, i], fact[<int> Y], so_far[i] + size
            energy, absorbing = ALPHA_RHO * x, fact[<int> CRITICAL] / x
            # Scattering lets more escape than exp(-τ), which shows in the number that is left.
            depth = min(fact[<int> SOFT_DEPTH] / (x * x), absorbing * (1 + 1 / (y + 1e-30)))
            surviving, left = exp(-depth), 3 * fabs(fates[1, k, i] - energy * fact[<int> SHIFT])
            if left > surviving:
                surviving = min(left, 1.0)
                depth = -log(surviving)
            direct = size * fates[0, k, i] * surviving / (surviving + x / 3)

            # The gas gets their energy no faster than they come, or are absorbed or scattered.
            absorbing, passed = absorbing * absorbing, min(1 - surviving + (4 + x) * y, 1.0)
            heat = energy * passed * cells[0, k, i]
            out[<int> SIGNAL, first + k] += (size * fates[0, k, i]
                                             + OF_BALANCE * fabs(heat) * fact[<int> PEAK])
            out[<int> HEAT, first + k] += heat
            out[<int> HEATING, first + k] += copysign(energy * min(passed * rate, so_far[i] * min(
                fact[<int> COMPTON] * (absorbing + 4 + x), passed * fact[<int> RELAXATION])), heat)
            out[<int> OPAQUE, first + k] += direct * depth

            # They act on each other until they have spread, or are absorbed.
            y = min(y, 1.0, 1 / absorbing)
            variance = width * width + 2 * y
            spread, present = sqrt(variance), variance / fact[<int> COMPTON]
            present = min(so_far[i], rate * (min(present, 2.5 * spread) if moving else present))
            shape = 0  # the change of a channel that sees them, per unit ln x
            if lowest < x < highest and fact[<int> Y] < 10:
                shape = size * surviving * exp(-fact[<int> Y]) * (1 + X_FLAT / x) / variance
            # Stimulated scattering moves them by x Δn y in ln x.
            error += (G2 * present * y * 2 * width / (spans[i] * x * x * (width + spread))
                      * (direct * (depth * (1.5 + depth / 2) + x + y / 2) + shape))
            # Their recoil warms the gas, which then scatters them more.
            delta += present * energy * (4 + x) / 4
            of_delta += shape * y / spread + (fabs(heat) * fact[<int> PEAK] * surviving * 4
                                              / ((4 + x) * (1 + x * y)))
        error += delta * of_delta
    return error


def follow_heat(const double[:, ::1] facts, const double[:, ::1] heat,
                const double[:, ::1] photons=None):
    cdef Py_ssize_t k, rows = facts.shape[0]
    cdef bint lit = photons is not None
    if not (facts.shape[1] == FACTS and heat.shape[0] == 3 and heat.shape[1] == rows
            and (not lit or (photons.shape[0] == PHOTON_ROWS and photons.shape[1] == rows))):
        raise ValueError("the arrays do not fit together")
    cdef const double* fact
    cdef double energy = 0, signal = 0, light = 0, delta = 0, size, amount, rate, high, emitted
    cdef double most_energy = 0, gross = 0, most_signal = 0, of_shift = 0, of_mu = 0
    cdef double of_gas = 0, gas_bound = 0, hottest = 0, coldest = 0
    for k in range(rows):
        fact, amount, rate, emitted = &facts[k, 0], heat[1, k], heat[2, k], 0
        signal += amount * fact[<int> PEAK]
        gross += fabs(amount) * fact[<int> PEAK]
        if lit:
            light, emitted = light + photons[<int> SIGNAL, k], photons[<int> OPAQUE, k]
            amount, rate = amount + photons[<int> HEAT, k], rate + photons[<int> HEATING, k]
        energy, size = energy + amount, fabs(signal) + light
        most_energy, most_signal = max(most_energy, fabs(energy)), max(most_signal, size)
        of_shift += fact[<int> DEPTH] * size * fabs(energy)
        of_mu += fact[<int> DEPTH] * size * size / (fact[<int> CRITICAL] * fact[<int> PEAK])
        if fact[<int> Y] > 1 or fact[<int> DURATION] == 0 or (amount == 0 and fabs(delta) < 1e-100):
            continue

        # δ = T_e/T_γ - 1 relaxes towards what the rate keeps up, and cannot exceed the heat given.
        amount, rate = amount / fact[<int> CAPACITY], rate / fact[<int> CAPACITY]
        size = delta + amount
        high = min(fabs(size), max(fabs(rate) / fact[<int> RELAXATION], fabs(delta)))
        coldest = min(coldest, -high if size < 0 else 0)
        hottest = max(hottest, 0 if size < 0 else high * fact[<int> TEMPERATURE])
        delta = fact[<int> KEPT] * delta + amount * (1 - fact[<int> KEPT]) / (
            fact[<int> RELAXATION] * fact[<int> DURATION])
        emitted += fact[<int> EMISSION] * fabs(size - delta) / fact[<int> RELAXATION]
        of_gas, gas_bound = of_gas + emitted * high, gas_bound + emitted
    return (most_energy, gross + light, most_signal, of_shift, of_mu, of_gas, gas_bound, hottest,
            coldest)
