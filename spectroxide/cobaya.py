"""Spectral distortions as a likelihood for Cobaya (Torrado & Lewis 2021), an optional extra."""

import dataclasses
import difflib
import importlib
import inspect
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._model import COSMOLOGICAL, Model
from ._model._forms import Function, Part, Shapes
from ._util import checks
from ._util.warn import collect
from ._version import __version__
from .cosmology import Cosmology
from .cosmology._camb import cosmology_of, power_of
from .errors import InputError, UnphysicalError
from .forecast._instrument import as_measurement
from .inference._method import as_options, for_any_point
from .inference._tally import Verdict
from .injection import AcousticDamping
from .models import TensorDamping

try:
    from cobaya.likelihood import Likelihood
    from cobaya.model import Model as Run
    from cobaya.theories.camb import CAMB
    from cobaya.theories.cosmo import BoltzmannBase
    from cobaya.tools import PythonPath
except ImportError as error:
    raise ImportError(
        "spectroxide.cobaya needs Cobaya: pip install 'spectroxide[cobaya]'"
    ) from error

__all__ = ["SpectralDistortions"]

# The scenarios that damp a primordial spectrum: its kind, and the fields that set it.
_PRIMORDIAL = {
    AcousticDamping: ("scalar", ("a_s", "n_s", "n_run", "power")),
    TensorDamping: ("tensor", ("r", "n_t", "a_s", "power")),
}
_PRESETS = {"planck2015": Cosmology.planck2015, "planck2018": Cosmology.planck2018}


def _run_being_built() -> Any:
    """The run that is making this likelihood, or None.

    Cobaya has no optional requirements, and asks a likelihood what it needs before it shows it the
    run. So this is the only way to ask for CAMB just when it is there; `initialize_with_provider`
    checks the answer.
    """
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("self"), Run):
        frame = frame.f_back
    return frame and frame.f_locals["self"]


def _boltzmann_code(run: Any) -> Any:
    theories = run.theory.values() if run else ()
    return next((item for item in theories if isinstance(item, BoltzmannBase)), None)


def _imported(model: Any, folder: str) -> Any:
    """A model in which a dotted name stands for a user's class or function."""
    if isinstance(model, list | tuple):
        return [_imported(item, folder) for item in model]
    if not isinstance(model, str) or "." not in model:
        return model
    module, _, name = model.rpartition(".")
    try:
        with PythonPath(folder):
            return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"cannot import the model {model!r}: {error}") from None


def _as_cosmology(cosmo: Any) -> Any:
    if isinstance(cosmo, str):
        return _PRESETS[checks.choice("cosmo", cosmo, _PRESETS)]()
    return Cosmology(**cosmo) if isinstance(cosmo, Mapping) else cosmo


def _primordial(part: Any) -> tuple[str, tuple[str, ...]]:
    """The kind of spectrum that a part damps, if any, and its fields."""
    for cls, found in _PRIMORDIAL.items():
        if isinstance(part, Part) and issubclass(part.cls, cls):
            return found
    return "", ()


def _is_set(part: Any, name: str) -> bool:
    """Whether a part came with a value other than the default."""
    default = part.parameters[name].default
    value = part.given.get(name, default)
    return value is not default and (default is None or value != default)


def _table(power: Mapping[str, Any]) -> tuple[Any, Any]:
    """k and P(k), from what one of Cobaya's theories gives as a primordial spectrum."""
    if power.get("log_regular", True):
        return np.geomspace(power["kmin"], power["kmax"], len(power["Pk"])), power["Pk"]
    return power["k"], power["Pk"]


class SpectralDistortions(Likelihood):
    """−χ²/2 of a model's distortion, with the temperature and the foregrounds marginalised.

    The model's parameters are Cobaya's own, fixed or sampled, and so may those of `Cosmology` be.
    If CAMB is in the run, the cosmology comes from it, and so does the P(k) of
    ``acoustic_damping`` and ``tensor_damping``. A point that is unphysical or fails gives −inf.

    Attributes
    ----------
    model
        As in `LogProbability`; or the dotted name of a user's class or function. Cobaya's
        parameters are numbers, so words go here: ``{type: dm_scattering, target: proton}``.
    data, foregrounds
        FIRAS by default; a name such as ``firas+arcade2``, or anything else that `limit` takes.
    physics
        ``paper``, ``full``, or the switches of a `Physics`. By default the model's own.
    cosmo
        The keywords of a `Cosmology`, ``planck2015`` or ``planck2018``, for what the run leaves
        open. With CAMB that is only ``ionization``.
    method, z_start, z_end, cooling, rtol
        As in `LogProbability`.

    Examples
    --------
    >>> from cobaya import get_model
    >>> options = {"class": "spectroxide.cobaya.SpectralDistortions", "model": "mu"}
    >>> params = {"mu": {"prior": {"min": -1e-3, "max": 1e-3}}}
    >>> run = get_model({"likelihood": {"firas": options}, "params": params, "debug": 40})
    >>> print(f"{-2 * run.loglike([0.0], return_derived=False):.1f}")
    49.8
    """

    model: Any = None
    data: Any = None
    foregrounds: Any = None
    physics: Any = None
    cosmo: Any = None
    method: str = "auto"
    z_start: float | None = None
    z_end: float | None = None
    cooling: bool = False
    rtol: float | None = None

    def initialize(self) -> None:
        if self.model is None:
            raise InputError("SpectralDistortions needs the option model, such as 'mu'")
        self._form = _imported(self.model, getattr(self, "python_path", None) or os.getcwd())
        self._open = Model(self._form, cosmo=_as_cosmology(self.cosmo))
        self._data = as_measurement(self.data, foregrounds=self.foregrounds)
        names = "physics", "z_start", "z_end", "cooling", "rtol"
        self._options = as_options(self.method, **{name: getattr(self, name) for name in names})
        self._told: set[str] = set()

        self._code = _boltzmann_code(_run_being_built())
        self._camb = self._code if isinstance(self._code, CAMB) else None
        if self._code and not self._camb and self.cosmo is None:
            raise InputError(
                f"the cosmology can come from CAMB, but not from {self._code}: fix one with the "
                "option cosmo"
            )
        self._spectra = {}  # by the index of each part whose P(k) is CAMB's
        for index, part in enumerate(self._open.parts):
            kind, fields = _primordial(part)
            own = [name for name in fields if _is_set(part, name)]
            if own and self._camb:
                raise InputError(f"P(k) comes from CAMB, so the model cannot have {own[0]}")
            if kind and self._camb:
                self._spectra[index] = kind
            elif kind and self._code and not own:
                raise InputError(f"P(k) cannot come from {self._code}: give it in the model")

    def get_version(self) -> str:
        return __version__

    def get_requirements(self) -> dict[str, Any]:
        if not self._camb:
            return {}
        external = self._spectra.values() if self._camb.external_primordial_pk else ()
        return {"CAMBdata": None} | {f"primordial_{kind}_pk": {} for kind in external}

    def get_can_support_params(self) -> list[str]:
        """The model's names. What a Boltzmann code decides is left to it."""
        names = [] if self._code else list(COSMOLOGICAL)
        for name, item in self._open.parameters.items():
            if not (self._code and item.name in _primordial(self._open.parts[item.part or 0])[1]):
                indexed = [f"{item.name}_{item.part}"] * (len(self._open.parts) > 1)
                names += [name, item.name, *indexed]
        return list(dict.fromkeys(names))

    def initialize_with_params(self) -> None:
        run = _run_being_built()
        constants = run.parameterization.constant_params() if run else {}
        if run:
            self._refuse_strays(run)
        self._free = [name for name in self.input_params if name not in constants]
        self._fixed = {name: constants[name] for name in self.input_params if name in constants}
        bound = Model(self._form, self._free, self._fixed, self._open.cosmo)
        for name in bound.missing:
            raise InputError(f"{bound.label} needs the parameter {name!r} in Cobaya's params")
        # CAMB's helper takes the parameters of the background, and CAMB itself those of P(k).
        background = run.theory[f"{self._camb}.transfers"].input_params if self._camb else ()
        steady = not bound.cosmic and all(name in constants for name in background)
        self._likelihood = for_any_point(bound, self._data, self.method, self._options, steady)

    def initialize_with_provider(self, provider: Any) -> None:
        super().initialize_with_provider(provider)
        code = _boltzmann_code(provider.model)
        if code is not self._code and (self.cosmo is None or isinstance(code, CAMB)):
            raise InputError(
                f"this likelihood was made outside the run, so it could not ask {code} for the "
                "cosmology: give Cobaya its class and options, not an instance"
            )

    def _refuse_strays(self, run: Any) -> None:
        """Name the nearest of our parameters, where Cobaya would only say that one is unused."""
        known = self.get_can_support_params()
        unused = set(getattr(run, "_unassigned_input", ())) - run.prior.external_dependence
        for name in sorted(unused):
            if self._camb and (name in COSMOLOGICAL or name in self._open.parameters):
                raise InputError(f"{name} comes from CAMB: give CAMB's own parameter for it")
            advice = checks.suggestion(name, known)
            is_alone = len(run.components) == 1  # else another may yet ask for it
            if is_alone or difflib.get_close_matches(name.lower(), map(str.lower, known)):
                raise InputError(f"{self._open.label} has no parameter {name!r}: {advice}")

    def _with_camb(self) -> Model:
        """The model in CAMB's universe at the current point."""
        results, fixed = self.provider.get_CAMBdata(), dict(self._fixed)
        for index, kind in self._spectra.items():
            if self._camb and self._camb.external_primordial_pk:
                power = {"power": _table(self.provider.get_result(f"primordial_{kind}_pk"))}
            else:
                power = power_of(results.Params, kind)
            suffix = f"_{index}" * (len(self._open.parts) > 1)
            fixed |= {name + suffix: value for name, value in power.items()}
        cosmo = cosmology_of(results.Params, self._open.cosmo, self._may_reionize())
        return Model(self._form, self._free, fixed, cosmo)

    def _may_reionize(self) -> bool:
        if self._options.physics:
            return self._options.physics.reionization
        parts = self._open.parts
        return any(
            isinstance(p, Function) or p.cls.default_physics != "paper"
            for p in parts
            if not isinstance(p, Shapes)
        )

    def _tell(self, kind: str, message: str) -> None:
        if kind not in self._told:
            self._told.add(kind)
            self.log.warning("%s (not repeated for other points)", message)

    def logp(self, _derived: Any = None, **values: float) -> float:
        likelihood = self._likelihood
        try:
            with collect() as warnings:
                if self._camb:
                    likelihood = dataclasses.replace(likelihood, model=self._with_camb())
        except UnphysicalError as error:
            verdict = Verdict(-math.inf, "unphysical", str(error))
        else:
            verdict = likelihood([values[name] for name in self._free])
        if fault := verdict.fault:
            self._tell(fault, f"{fault} points count as impossible; for example, {verdict.reason}")
        for warning in *warnings, *verdict.warnings:
            self._tell(warning.code, str(warning))
        return verdict.log_likelihood
