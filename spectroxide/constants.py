"""Physical constants in SI units, and moments of the Planck spectrum."""

import math

from scipy import constants as _si
from scipy.special import zeta as _zeta

__all__: list[str] = []

C_LIGHT: float = _si.c
H_PLANCK: float = _si.h
HBAR: float = _si.hbar
K_B: float = _si.k
G_NEWTON: float = _si.G
M_ELECTRON: float = _si.m_e
M_PROTON: float = _si.m_p
EV: float = _si.eV
ALPHA: float = _si.fine_structure
SIGMA_T: float = _si.value("Thomson cross section")
MPC: float = 1e6 * _si.parsec
JANSKY = 1e-26

ELECTRON_ENERGY = M_ELECTRON * C_LIGHT**2
COMPTON_WAVELENGTH = H_PLANCK / (M_ELECTRON * C_LIGHT)

G2 = 2 * float(_zeta(3))  # ∫ x² n_pl dx
G3 = math.pi**4 / 15  # ∫ x³ n_pl dx
I4 = 4 * G3  # ∫ x⁴ n_pl (1 + n_pl) dx
BETA_MU = 9 * G2 / math.pi**2  # 3 ζ(3)/ζ(2), where the μ shape crosses zero
KAPPA_C = 12 / BETA_MU - 9 * G2 / G3  # μ = (3/κ_c) Δρ/ρ
ALPHA_RHO = G2 / G3  # Δρ/ρ = α_ρ x ΔN/N
