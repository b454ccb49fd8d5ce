"""Where the energy of fast particles may not be taken as heat."""

from .._util.warn import warn
from ..constants import ELECTRON_ENERGY, EV

CASCADE_EV = ELECTRON_ENERGY / EV  # a particle with more energy than this starts a cascade
Z_THERMAL = 2e5  # before this, a cascade ends as heat


def warn_of_cascades(cause: str) -> None:
    """Warn that `cause` injects fast particles after `Z_THERMAL`."""
    warn(
        "late_cascade",
        f"{cause} starts cascades after z = {Z_THERMAL:g}, which are taken as heat; their true "
        "spectrum is not thermal, and gives limits up to 5 times weaker (Acharya & Khatri 2019, "
        "arXiv:1903.04503)",
    )
