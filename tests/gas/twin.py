"""The gas's equations again, in plain Python and SI units, for SciPy to integrate directly."""

import math

import numpy as np
from scipy import constants as si
from scipy.integrate import solve_ivp

import spectroxide as sx

COSMO = sx.Cosmology()
F = COSMO.Y_p / (4 * (1 - COSMO.Y_p))
K_EV = si.k / si.eV
SIGMA_T = si.value("Thomson cross section")
L_H, L_ALPHA, L_HE, L_HE_1 = 1.096787737e7, 8.225916453e6, 1.98310772e7, 4.389088863e7
L_2S, L_2P, L_2T = 1.66277434e7, 1.71134891e7, 1.690871466e7


def case_b(T):
    return 1.125 * 4.309e-19 * (T / 1e4) ** -0.6166 / (1 + 0.6703 * (T / 1e4) ** 0.53)


def helium(T, a, b):
    s_0, s_1 = math.sqrt(T / 3), math.sqrt(T / 10**5.114)
    return 10**a / (s_0 * (1 + s_0) ** (1 - b) * (1 + s_1) ** (1 + b))


def rates(s, state, power, split):
    """d/ds of H⁰/H, He⁰/He, He²⁺/He, T/T_γ − 1 and y. `power` is in eV/s per H nucleus."""
    u, a, r, delta, _ = state
    z = math.expm1(-s)
    H, n_H, T_g = float(sx.hubble(z)), float(sx.n_hydrogen(z)), COSMO.T_cmb * (1 + z)
    T, p, q = T_g * (1 + delta), 1 - u, 1 - a - r
    x_e = p + F * (q + 2 * r)
    n_e, N = x_e * n_H, (2 * math.pi * si.m_e * si.k * T_g / si.h**2) ** 1.5

    def B(L):
        return math.exp(-si.h * si.c * L / (si.k * T_g))

    def G(T_0):
        return n_e * (math.exp(-T_0 / T) - math.exp(-T_0 / T_g)) / (1 + math.sqrt(T / 1e5))

    def line(A, L, sigma, w, P, Q):
        tau = 3 * A * n_H * F * max(a, 1e-30) / (8 * math.pi * H * L**3)
        v = math.sqrt(2 * si.k * T / (4.0026 * si.atomic_mass))
        gamma = tau * H / (n_H * math.sqrt(math.pi) * sigma * max(u, 1e-30) * v)
        return 3 * A * (-math.expm1(-tau) / tau + w / (1 + P * gamma**Q))

    k_H = 5.85e-17 * T**0.5 * G(157809.1) * u
    k_He = 2.38e-17 * T**0.5 * G(285335.4) * a
    k_He1 = 5.68e-18 * T**0.5 * G(631515) * q
    lyman, P = 4.68e-13 * G(118348) * u, power(z, x_e, T)
    heat, exciting, ionizing = (1 - 2 * u / 3, u / 3, u / 3) if split == "ck" else (1, 0, 0)

    beta, R_H = case_b(T_g) * N * B(L_H - L_ALPHA), case_b(T) * n_e * p
    fudge = 1 - 0.14 * math.exp(-(((s + 7.28) / 0.18) ** 2))
    fudge += 0.079 * math.exp(-(((s + 6.73) / 0.33) ** 2))
    K = fudge * n_H * u / (8 * math.pi * H * L_ALPHA**3)
    C = (1 + K * 8.2245809) / (1 + K * (8.2245809 + beta))
    du = C * (R_H - beta * B(L_ALPHA) * u) - k_H - ionizing * P / 13.5984
    du -= (1 - C) * (exciting * P + lyman) / 10.1988

    singlet = 51.3 + line(1.798287e9, L_2P, 1.436289e-22, 1, 0.36, 0.86) * B(L_2P - L_2S)
    triplet = line(177.58, L_2T, 1.484872e-22, 1 / 3, 0.66, 0.9)
    R_2 = 2 * case_b(T / 4) * n_e * r
    da, recombining = -k_He, R_H + F * R_2
    for fit, L, out in (((-16.744, 0.711), L_2S, singlet), ((-16.306, 0.761), L_2T, triplet)):
        U, R = 4 * helium(T_g, *fit) * N, helium(T, *fit) * n_e * q
        da += (R - U * B(L_HE) * a) / (1 + U * B(L_HE - L) / out)
        recombining += F * R
    dr = 2 * case_b(T_g / 4) * N * B(L_HE_1) * q - R_2 + k_He1

    Q = heat * P - 13.5984 * k_H - lyman
    Q -= F * (24.5874 * k_He + 54.4178 * k_He1 + 3.46e-11 * T**-0.397 * G(473638) * q)
    Q -= 8.90e-22 * 1.25 * T**0.5 * (1 - T_g / T) * n_e * (p + F * (q + 4 * r))
    Q -= K_EV * T_g * delta * (0.75 * recombining + 1.5 * (F * (dr - da) - du))
    dy = si.k * T_g * delta / (si.m_e * si.c**2) * SIGMA_T * si.c * n_e
    Q -= 4 * dy * float(sx.rho_gamma(z)) / (n_H * si.eV)
    warming = Q / (1.5 * K_EV * T_g * (1 + F + x_e)) - H * (1 + delta)
    return np.array([du, da, dr, warming, dy]) / H


def history(z, power, split):
    """x_e, T and y at the falling redshifts z, from the first, which is near 3500."""
    s = -np.log1p(z)
    found = solve_ivp(
        lambda t, state: rates(s[0] + t, state, power, split),
        [0, s[-1] - s[0]],
        [1e-10, 1e-8, 0, 0, 0],
        method="BDF",
        t_eval=s - s[0],
        rtol=1e-6,
        atol=[1e-16, 1e-12, 1e-10, 1e-12, 1e-17],
    )
    assert found.success, found.message
    u, a, r, delta, y = found.y
    return 1 - u + F * (1 - a + r), COSMO.T_cmb * (1 + z) * (1 + delta), y
