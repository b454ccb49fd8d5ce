"""The thermalization equations in plain NumPy, as a check on the compiled kernels.

This follows the paper's appendices A and B, and the flux in detailed balance, as they stand on
paper. It shares only X_e(z) with the package. No derivative is worked out by hand: every function
takes complex arguments, with nodes along the last axis, and Jacobians come from a complex step.
"""

from typing import NamedTuple

import numpy as np
from scipy import constants as si
from scipy.integrate import solve_ivp
from scipy.special import lambertw, zeta

import spectroxide as sx

G2, G3 = 2 * zeta(3), np.pi**4 / 15
REST_ENERGY = si.m_e * si.c**2
LAMBDA_E = si.h / (si.m_e * si.c)


def planck(x):
    return 1 / np.expm1(x)


def g_bb(x):
    return x * planck(x) * (1 + planck(x))


def y_shape(x):
    return g_bb(x) * (x / np.tanh(x / 2) - 4)


def grid(n_points, x_min=1e-5, x_max=50.0):
    """Nodes that are uniform in u = ln x + x/2, and their weights x² dx."""
    u, step = np.linspace(*(np.log(x) + x / 2 for x in (x_min, x_max)), n_points, retstep=True)
    x = 2 * lambertw(np.exp(u) / 2).real
    w = x**2 * step / (1 / x + 1 / 2)
    w[[0, -1]] /= 2
    return x, w


class Medium(NamedTuple):
    """The background at one redshift."""

    theta: float
    depth: float  # dτ/ds, with s = −ln(1 + z)
    ions: dict  # densities by charge, in 1/m³
    capacity: float  # (3/2)(n_e + n_H + n_He) kT/ρ_γ


def medium(z):
    """The default cosmology."""
    h, omega_b, omega_m, y_p, t_cmb, n_eff = 0.71, 0.044, 0.26, 0.24, 2.726, 3.046
    hubble_0 = 1e5 * h / (1e6 * si.parsec)
    critical = 3 * hubble_0**2 / (8 * np.pi * si.G)
    rho_gamma = 4 * si.sigma * t_cmb**4 / si.c
    omega_r = rho_gamma / (critical * si.c**2) * (1 + n_eff * 7 / 8 * (4 / 11) ** (4 / 3))
    hubble = hubble_0 * np.sqrt(
        omega_m * (1 + z) ** 3 + omega_r * (1 + z) ** 4 + 1 - omega_m - omega_r
    )
    n_b = omega_b * critical / si.m_p * (1 + z) ** 3
    n_h, n_he, kt = (1 - y_p) * n_b, y_p / 4 * n_b, si.k * t_cmb * (1 + z)
    n_e = float(sx.ionization_fraction(z)) * n_h
    bare_helium = max(n_e - n_h - n_he, 0)
    return Medium(
        kt / REST_ENERGY,
        n_e * si.value("Thomson cross section") * si.c / hubble,
        {1: n_e - 2 * bare_helium, 2: bare_helium},
        1.5 * (n_e + n_h + n_he) * kt / (rho_gamma * (1 + z) ** 4),
    )


def gaunt(x_e, theta_e, charge):
    """Draine's (2011) interpolation."""
    exponent = np.sqrt(3) / np.pi * (np.log(2.25 / (x_e * charge)) + np.log(theta_e) / 2) + 1.425
    return 1 + np.log(1 + np.exp(exponent))


def k_dc(x, gas):
    shape = np.exp(-2 * x) * np.polyval([5 / 12, 11 / 16, 29 / 24, 3 / 2, 1], x)
    return 4 * si.alpha / (3 * np.pi) * gas.theta**2 * 4 * G3 / (1 + 14.16 * gas.theta) * shape


def k_br_unsuppressed(x, gas, rho_e):
    """K_br without its factor exp(−x_e)."""
    ions = sum(
        charge**2 * density * gaunt(x / rho_e, gas.theta * rho_e, charge)
        for charge, density in gas.ions.items()
    )
    front = si.alpha * LAMBDA_E**3 / (2 * np.pi * np.sqrt(6 * np.pi))
    return front * (gas.theta * rho_e) ** -3.5 * rho_e**3 * ions


def emission(x, gas, delta_n, delta):
    """dΔn/dτ by double Compton and bremsstrahlung, in absorption form."""
    rho_e = 1 + delta
    k = k_dc(x, gas) * np.exp(x)
    k = k + k_br_unsuppressed(x, gas, rho_e)
    return k / x**3 * (delta_n * np.expm1(-x / rho_e) + planck(x) * np.expm1(x * delta / rho_e))


def divergence(flux):
    """F_{i+1/2} − F_{i−1/2}, with no flux through the ends."""
    return np.diff(flux, prepend=0, append=0)


def conductance(x, w):
    """E/h on each edge, where E stands for x⁴ n_pl (1 + n_pl), the integral of −x² Y."""
    moments = w * y_shape(x)
    from_below, from_above = -moments.cumsum()[:-1], moments[::-1].cumsum()[::-1][1:]
    return np.where(moments[:-1] < 0, from_below, from_above) / np.diff(x)


def balanced_flux(x, w, delta_n, delta):
    """The flux in detailed balance, in units of θ_γ: ρ_e (E/h) (σ/sinh σ) (P e^σ − Q e^−σ)."""
    n_pl, sigma = planck(x), -delta / (1 + delta) * np.diff(x) / 2 + 1e-100
    fitted = np.where(abs(sigma) < 1e-3, 1 - sigma**2 / 6, sigma / np.sinh(sigma))
    ln_a, ln_b = np.log1p(delta_n / n_pl), np.log1p(delta_n / (1 + n_pl))
    ln_p, ln_q = ln_a[..., 1:] + ln_b[..., :-1], ln_a[..., :-1] + ln_b[..., 1:]
    difference = np.exp(ln_q - sigma) * np.expm1(ln_p - ln_q + 2 * sigma)
    return (1 + delta) * conductance(x, w) * fitted * difference


def viscous_flux(x, w, delta_n):
    """What turns the product Δn₊ Δn₋ in P − Q into Δn₊², once the Péclet number passes 1."""
    n_pl = planck(x)
    product = 1 / (n_pl[1:] * (1 + n_pl[:-1])) - 1 / (n_pl[:-1] * (1 + n_pl[1:]))
    size = delta_n[..., 1:] * np.sign(delta_n[..., 1:].real)  # |Δn₊|, for a complex step too
    peclet = np.diff(x) * size
    return conductance(x, w) * product * size * np.diff(delta_n) * peclet / (1 + peclet)


def balanced_scattering(x, w, gas, delta_n, delta):
    """dΔn/dτ by the flux that the kernels use up to x = 50."""
    flux = balanced_flux(x, w, delta_n, delta) + viscous_flux(x, w, delta_n)
    return gas.theta * divergence(flux) / w


def slopes(x, w, gas, state, heat=0.0, cooling=False):
    """dΔn/ds without photon sources, and then dδ/ds, for a state of Δn and then δ = ρ_e − 1."""
    delta_n, delta = state[..., :-1], state[..., -1:]
    photons = gas.depth * (
        balanced_scattering(x, w, gas, delta_n, delta) + emission(x, gas, delta_n, delta)
    )
    gain = (photons @ (x * w / G3))[..., None]
    return np.concatenate([photons, (heat - gain) / gas.capacity - (cooling + delta)], axis=-1)


def jacobian(function, state):
    """∂function_i/∂state_j, exact to rounding."""
    return function(state + 1e-60j * np.eye(state.size)).imag.T * 1e60


def evolve(x, w, z_start, z_end, heat, source, cooling):
    """The final state by SciPy's Radau method, for d(Δρ/ρ)/dz = heat(z), dΔn/dz = source(x, z)."""

    def derivative(s, state):
        z = np.expm1(-s)
        change = slopes(x, w, medium(z), state, (1 + z) * heat(z), cooling)
        return change + np.append((1 + z) * source(x, z), 0)

    run = solve_ivp(
        derivative,
        (-np.log1p(z_start), -np.log1p(z_end)),
        np.zeros(x.size + 1),
        method="Radau",
        jac=lambda s, state: jacobian(lambda trial: derivative(s, trial), state),
        rtol=1e-5,
        atol=1e-11 * np.append(g_bb(x) + 1e-6, 1),
        max_step=0.1,
    )
    assert run.success, run.message
    return run.y[:, -1]


def kompaneets_flux(x, delta_n, gradient, delta):
    """The paper's flux for Δn, in units of θ_γ."""
    n_pl, phi = planck(x), 1 / (1 + delta)
    drive = -delta * phi * n_pl * (1 + n_pl)  # φ − 1, without cancellation
    return x**4 * (drive + gradient + phi * (2 * n_pl + 1) * delta_n + phi * delta_n**2) / phi


def centred_scattering(x, gas, delta_n, delta):
    """The paper's operator on the inner nodes of x. Δn is zero on the outer two."""
    padded = np.pad(delta_n, [(0, 0)] * (delta_n.ndim - 1) + [(1, 1)])
    middle, mean = (x[1:] + x[:-1]) / 2, (padded[..., 1:] + padded[..., :-1]) / 2
    flux = gas.theta * kompaneets_flux(middle, mean, np.diff(padded) / np.diff(x), delta)
    return np.diff(flux) / (x[1:-1] ** 2 * np.diff(middle))


def paper_step(x, state, start, stop, heat, photons, cooling):
    """One step of the paper's scheme in s, which adds Δρ/ρ = `heat` and Δn = `photons`.

    Returns the new state, and the ΔT/T that has been subtracted from it.
    """
    gas, inner, width = medium(np.expm1(-(start + stop) / 2)), x[1:-1], (x[2:] - x[:-2]) / 2
    tau, old, old_delta = gas.depth * (stop - start), state[:-1], state[-1]
    relaxation = 4 * gas.theta / gas.capacity * tau
    weights = width * (inner**4 * (2 * planck(inner) + 1) / (4 * G3) - inner**3 / G3)

    def residual(trial):
        new, delta = trial[..., :-1], trial[..., -1:]
        compton = centred_scattering(x, gas, new, delta) + centred_scattering(x, gas, old, delta)
        emitted = emission(inner, gas, new, delta)
        rho_eq_excess = ((old + new) / 2 @ weights)[..., None]
        h_dc_br = (emitted @ (inner**3 * width))[..., None] / (4 * G3 * gas.theta)
        injected = heat / (4 * gas.theta * tau)
        expansion = gas.capacity / (4 * gas.theta * gas.depth)
        balance = rho_eq_excess - delta + injected - h_dc_br - expansion * (cooling + delta)
        rows = new - old - photons - tau * (compton / 2 + emitted)
        return np.concatenate([rows, delta - old_delta - relaxation * balance], axis=-1)

    for _ in range(4):
        matrix = jacobian(residual, state)
        scale = np.abs(matrix).max(axis=1)
        state = state - np.linalg.solve(matrix / scale[:, None], residual(state) / scale)
    if np.expm1(-stop) <= 5e4:
        return state, 0.0
    shift = state[:-1] @ (inner**2 * width) / (g_bb(inner) @ (inner**2 * width))
    return state - shift * np.append(g_bb(inner), 1), shift
