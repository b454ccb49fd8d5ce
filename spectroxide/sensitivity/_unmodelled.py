"""Where the photons of a decay X → γγ meet physics that the solver does not have."""

import numpy as np

from ..constants import ELECTRON_ENERGY, EV, K_B
from ..cosmology import Cosmology, _timeline
from ..injection import DecayingParticlePhoton
from ..physics import Physics
from ..physics.rates import rates
from ..physics.refraction import photon_mass

_SHARE = 0.01  # of the photons released by today, above which a point is masked

# A photon's energy in eV above which a recoiling electron is too fast for the Kompaneets equation,
# and starts a cascade of its own. Pair production sets in only far above.
_CASCADE = 0.02 * ELECTRON_ENERGY / EV

# The ionization energy in eV of He⁺, He and H, and the temperature in K below which each exists.
_ATOMS = ((54.4, 1.9e4), (24.6, 7.6e3), (13.6, 4.4e3))


def reason(decay: DecayingParticlePhoton, cosmo: Cosmology, physics: Physics) -> str:
    """``"cascade"``, ``"ionizing"``, ``"plasma"``, or nothing if the solver describes the decay."""
    per_kelvin = K_B / EV
    energy = decay.x_inj_0 * per_kelvin * cosmo.T_cmb
    if energy > _CASCADE:
        return "cascade"
    past = _timeline.S <= 0
    a_inv, table = _timeline.ONE_PLUS_Z[past], rates(cosmo)
    released = -np.diff(decay._survival(cosmo)(a_inv - 1), prepend=1.0)
    enough = _SHARE * released.sum()

    # Until there are atoms, a photon loses energy to recoil: 1/x grows by the Compton y.
    temperature = cosmo.T_cmb * a_inv
    y = _timeline.cumulative(table.theta * table.thomson)[past]
    ionizes = np.zeros(a_inv.size, dtype=bool)
    for threshold, appears in () if physics.photoionization else _ATOMS:
        meets = np.maximum(np.arange(a_inv.size), np.argmax(temperature < appears))
        x = 1 / (a_inv / decay.x_inj_0 + y[meets] - y)
        ionizes |= x * per_kelvin * temperature[meets] > threshold
    if released[ionizes].sum() > enough:
        return "ionizing"

    blocked = photon_mass(cosmo).ln_plasma[past] > 2 * np.log(energy)
    return "plasma" if released[blocked].sum() > enough else ""
