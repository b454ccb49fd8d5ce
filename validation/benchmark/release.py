"""This version against the first release, built from the git history and timed in the same run."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import spectroxide as sx

from .cases import CASES, whole_solve
from .clock import factors, heading, row, seconds, typical, yardstick

_RELEASE = "909148e"
_CHECKOUT = Path(__file__).resolve().parents[2]
_MAP = "the default sensitivity map"
_ROUNDS = 3


def _install(folder: Path) -> Path:
    source, site = folder / "source", folder / "site"
    subprocess.run(["git", "clone", "-q", "--no-checkout", _CHECKOUT, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", _RELEASE], check=True)
    pip = [sys.executable, "-m", "pip", "install", "-qq", "--no-deps"]
    subprocess.run([*pip, "--target", site, source], check=True)
    return site


def _timed_in(site: Path) -> dict[str, float]:
    """Run this module in a new process, with the package that is in `site`."""
    path = os.pathsep.join(map(str, (site, _CHECKOUT)))
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"PYTHONPATH": path, "SPECTROXIDE_CACHE_DIR": empty}
        output = subprocess.check_output(
            [sys.executable, "-m", __name__], cwd=empty, env=environment
        )
    found = json.loads(output)
    assert Path(found.pop("package")).is_relative_to(site)
    return found


def _measure() -> dict[str, float]:
    warnings.simplefilter("ignore")
    times = {
        name: typical(whole_solve, map(case.scenario, factors(101))) for name, case in CASES.items()
    }
    times[_MAP] = seconds(lambda: sx.sensitivity.sensitivity_map(workers=1, progress=False))
    return {name: time / yardstick() for name, time in times.items()}


def report() -> None:
    """Print the table. Rounds alternate between the versions, so that a slow spell touches both."""
    with tempfile.TemporaryDirectory() as folder:
        sites = _install(Path(folder)), Path(sx.__file__).resolve().parents[1]
        rounds = [[_timed_in(site) for site in sites] for _ in range(_ROUNDS)]
    columns = f"{_RELEASE}: yardsticks", "now", "gain", "target", "met"
    heading("Against the first release", "benchmark", *columns)
    for name in rounds[0][0]:
        before, now = np.median([[times[name] for times in pair] for pair in rounds], axis=0)
        target = 2 if name == _MAP else 1.3
        most = 200_000 if name == _MAP else CASES[name].target
        met = "yes" if now <= min(before / target, most) else "NO"
        row(name, float(before), float(now), f"{before / now:.2f}", f"≥ {target}; ≤ {most:,}", met)


if __name__ == "__main__":
    print(json.dumps(_measure() | {"package": sx.__file__}))
