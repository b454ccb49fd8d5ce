"""The options that scenarios, the cosmology and the physics offer, as the library declares them."""

import inspect
from collections.abc import Callable
from dataclasses import MISSING
from typing import NamedTuple

import click

from .. import _model, io
from .._model import COSMOLOGICAL, Parameter, parameters_of
from ..cosmology import Cosmology
from ..injection import AcousticDamping, Scenario
from ..injection._scenario import SCENARIOS
from ..models import TensorDamping

PRESETS: dict[str, Callable[[], Cosmology]] = {
    "default": Cosmology,
    "planck2015": Cosmology.planck2015,
    "planck2018": Cosmology.planck2018,
}
COSMOLOGY_WORDS = {
    "cosmology": ("NAME", f"{', '.join(PRESETS)}; the options below change it"),
    "ionization": ("NAME", "peebles (the default), recfast or camb"),
    "ionization_table": ("FILE", "columns z and x_e"),
}
PHYSICS = {
    item.name: item
    for item in (
        Parameter("physics", str, doc="the level", choices=("paper", "full")),
        Parameter("f_eff", doc="share of the particles' power that is deposited", default=1),
        Parameter("f_eff_table", str, doc="a file with the columns z and f_eff"),
        Parameter("gaunt", str, doc="free-free Gaunt factors", choices=("exact", "fit")),
        Parameter("relativistic_compton", bool, doc="the correction to Compton scattering"),
        Parameter("large_releases", bool, doc="releases up to 0.3 of the photons' energy"),
        Parameter("refraction", bool, doc="atoms in the photon's mass"),
        Parameter("gas", bool, doc="evolve the gas's ions and temperature; the next four need it"),
        Parameter("deposition", str, doc="how energy is shared", choices=("galli", "ck", "heat")),
        Parameter("photoionization", bool, doc="injected photons ionize atoms"),
        Parameter("soft_heating", bool, doc="absorbed soft photons warm the gas"),
        Parameter("reionization", bool, doc="reionize the gas, if there is a --tau-reio"),
    )
}
# The plain shapes that some commands take in place of a scenario, with their amplitudes.
SHAPES = {shape: {n: Parameter(n) for n in names} for shape, names in _model.SHAPES.items()}


class Table(NamedTuple):
    """An option that reads a scenario from a file."""

    scenario: str
    read: Callable[[str], Scenario]
    doc: str


TABLES = {
    "heating_table": Table("tabulated_heating", io.read_heating, "columns z and dq_dz"),
    "photon_table": Table("tabulated_photons", io.read_photon_source, "columns x, z and dn_dz"),
    "power_table": Table(
        "acoustic_damping",
        lambda path: AcousticDamping(power=io.read_power_spectrum(path)),
        "columns k [1/Mpc] and P, for acoustic damping",
    ),
    "tensor_table": Table(
        "tensor_damping",
        lambda path: TensorDamping(power=io.read_power_spectrum(path, tensor=True)),
        "columns k [1/Mpc] and P_T, for tensor damping",
    ),
}


def flag(name: str) -> str:
    """A parameter as an option."""
    return "--" + name.replace("_", "-")


def parameters(name: str) -> dict[str, Parameter]:
    """What words can set of the scenario of this name."""
    return {key: item for key, item in parameters_of(SCENARIOS[name]).items() if item.kind}


def is_typable(name: str) -> bool:
    """Whether words alone can give all that a scenario needs."""
    return all(item.kind for item in parameters_of(SCENARIOS[name]).values() if item.required)


def _row(item: Parameter) -> tuple[str, str]:
    """A parameter's line in the help."""
    option = flag(item.name) + f" {'|'.join(item.choices)}" * bool(item.choices)
    if item.kind is bool:
        option = option.replace("--", "--[no-]")
    stated = all(item.default is not none for none in (MISSING, None, False))
    doc = f"{item.doc}{f' [{item.unit}]' * bool(item.unit)}{f' (default {item.default})' * stated}"
    return option, doc.strip()


def write_scenarios(formatter: click.HelpFormatter, names: list[str]) -> None:
    """List these scenarios, or all and the tables, in a command's help."""
    for name in names or filter(is_typable, SCENARIOS):
        with formatter.section(name):
            title = inspect.cleandoc(SCENARIOS[name].__doc__ or "").split("\n\n")[0]
            formatter.write_text(title.replace("`", ""))
            formatter.write_dl([_row(item) for item in parameters(name).values()])
    if not names:
        with formatter.section("Scenarios from files, each of which --scale multiplies"):
            formatter.write_dl([(f"{flag(key)} FILE", item.doc) for key, item in TABLES.items()])


def write_background(formatter: click.HelpFormatter, level: str | None) -> None:
    """List the options of the physics and the cosmology in a command's help."""
    with formatter.section("Physics"):
        usual = level or "full for the particle models and paper for the rest"
        formatter.write_text(f"A level, by default {usual}, and switches that change it.")
        formatter.write_dl([_row(item) for item in PHYSICS.values()])
    rows = [(f"{flag(name)} {value}", doc) for name, (value, doc) in COSMOLOGY_WORDS.items()]
    for name, item in COSMOLOGICAL.items():
        rows.append(_row(item._replace(default=getattr(Cosmology, name, None))))
    with formatter.section("Cosmology"):
        formatter.write_dl(rows)
