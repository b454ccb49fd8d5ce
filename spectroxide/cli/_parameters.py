"""The options that scenarios and the cosmology offer, as their classes declare them."""

import inspect
from collections.abc import Callable
from dataclasses import MISSING, Field
from typing import Any, NamedTuple

import click

from .. import io
from ..cosmology import Cosmology
from ..cosmology._parameters import _RANGES
from ..injection import AcousticDamping, Scenario
from ..injection._scenario import SCENARIOS, _parameters

PRESETS: dict[str, Callable[[], Cosmology]] = {
    "default": Cosmology,
    "planck2015": Cosmology.planck2015,
    "planck2018": Cosmology.planck2018,
}
COSMOLOGY_NUMBERS = {
    "h": "H0 in 100 km/s/Mpc",
    "Omega_b": "baryons' share of the critical density",
    "Omega_m": "matter's share of the critical density",
    "Y_p": "helium's share of the baryons' mass",
    "T_cmb": "today's photon temperature",
    "N_eff": "effective number of neutrino species",
    "tau_reio": "optical depth of reionization, with --ionization camb",
}
COSMOLOGY_WORDS = {
    "cosmology": ("NAME", f"{', '.join(PRESETS)}; the options below change it"),
    "ionization": ("NAME", "peebles (the default) or camb"),
    "ionization_table": ("FILE", "columns z and x_e"),
}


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
}


class Parameter(NamedTuple):
    """A scenario's parameter, whose `kind` is float, int, bool or str."""

    kind: type
    doc: str


# The plain shapes that some commands take in place of a scenario, with their amplitudes.
SHAPES = {
    shape: {name: Parameter(float, "") for name in shape.split("_")}
    for shape in ("mu", "y", "mu_y")
}


def flag(name: str) -> str:
    """A parameter as an option."""
    return "--" + name.replace("_", "-")


def _described(doc: str, unit: str, default: Any) -> str:
    stated = default is not MISSING and default is not None and default is not False
    return f"{doc}{f' [{unit}]' * bool(unit)}{f' (default {default})' * stated}".strip()


def _kind(item: Field[Any]) -> type | None:
    """None for what a word cannot give, such as an array."""
    if "low" in item.metadata:
        return float
    annotation = str(getattr(item.type, "__name__", item.type)).removesuffix(" | None")
    return {"float": float, "int": int, "bool": bool, "str": str}.get(annotation)


def fields(name: str) -> dict[str, Field[Any]]:
    """The fields of the scenario of this name; a shape has none."""
    cls: Any = SCENARIOS.get(name)
    return _parameters(cls) if cls else {}


def parameters(name: str) -> dict[str, Parameter]:
    """What can be set of the scenario of this name."""
    found = {}
    for field, item in fields(name).items():
        if kind := _kind(item):
            doc, unit = item.metadata.get("doc", ""), item.metadata.get("unit", "")
            doc = doc or "a switch, which --no-... turns off" * (kind is bool)
            found[field] = Parameter(kind, _described(doc, unit, item.default))
    if "gamma_x" in found:
        found.setdefault("lifetime", Parameter(float, "1/gamma_x, in its place [s]"))
    if hasattr(SCENARIOS[name], "from_mass"):
        found.setdefault("m_ev", Parameter(float, "mass, in place of x_inj_0 [eV]"))
        found.setdefault("f_dm", Parameter(float, "share of the dark matter, in place of f_inj"))
    return found


def is_typable(name: str) -> bool:
    """Whether words alone can give all that a scenario needs."""
    items = fields(name).values()
    return all(_kind(item) for item in items if item.default is MISSING is item.default_factory)


def write_scenarios(formatter: click.HelpFormatter, names: list[str]) -> None:
    """List these scenarios, or all and the tables, in a command's help."""
    for name in names or filter(is_typable, SCENARIOS):
        with formatter.section(name):
            title = inspect.cleandoc(SCENARIOS[name].__doc__ or "").split("\n\n")[0]
            formatter.write_text(title.replace("`", ""))
            formatter.write_dl([(flag(key), item.doc) for key, item in parameters(name).items()])
    if not names:
        with formatter.section("Scenarios from files, each of which --scale multiplies"):
            formatter.write_dl([(f"{flag(key)} FILE", item.doc) for key, item in TABLES.items()])


def write_cosmology(formatter: click.HelpFormatter) -> None:
    """List the cosmology's options in a command's help."""
    rows = [(f"{flag(name)} {value}", doc) for name, (value, doc) in COSMOLOGY_WORDS.items()]
    for name, doc in COSMOLOGY_NUMBERS.items():
        unit = _RANGES[name][0] if name in _RANGES else ""
        rows.append((flag(name), _described(doc, unit, getattr(Cosmology, name))))
    with formatter.section("Cosmology"):
        formatter.write_dl(rows)
