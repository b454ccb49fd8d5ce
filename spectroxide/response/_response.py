"""The public face of the linear response."""

import inspect
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.response import spread_spikes
from .._model import Model, bind
from .._model._forms import is_function
from .._numerics.series import time_of
from .._storage.files import PathLike, intact, read_archive, write_archive
from .._util.checks import Array
from .._util.lazy import lazy
from .._util.warn import collect, warn
from ..cosmology import Cosmology
from ..cosmology._camb import provenance
from ..errors import AccuracyWarning, InputError, UnphysicalError
from ..injection import CustomHeating, CustomPhotons, Scenario
from ..injection._options import Options
from ..injection._problem import Problem, pose
from ..physics.switches import Physics, describe
from . import _file
from ._adjoint import Solution
from ._channels import solve_for
from ._evolved import with_gas
from ._jacobian import derivative
from ._linearity import Linearity
from ._nodes import X_RANGE
from ._setting import _X_CHANNELS as _X_CHANNELS
from ._setting import Setting, band, frozen
from ._stencil import Stencil
from ._sums import Sums
from ._verdict import Answer, Judge

_KIND, _FORMAT_VERSION = "response", 1
_T_IONIZING = 1e4  # K


def _wrapped(model: Any, parameters: Mapping[str, Any]) -> Any:
    """A model, or the scenario of a bare function of z, or of x and z."""
    if parameters or not is_function(model) or isinstance(model, type):
        return model
    try:
        arguments = inspect.signature(model).parameters.values()
    except (TypeError, ValueError):  # compiled functions need not have a signature
        return CustomHeating(model)
    kinds = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
    needed = [a.name for a in arguments if a.kind in kinds and a.default is a.empty]
    if needed == ["x", "z"]:
        return CustomPhotons(model)
    return CustomHeating(model) if len(needed) == 1 or "z" in needed[:1] else model


class Response:
    """The spectrum that any small source leaves in fixed channels, and its gradient.

    One backward solve builds it, at the cost of about a hundred ordinary ones. After that a model
    is a weighted sum, and takes microseconds. It holds about 0.8 MB for each channel, but for
    none that is within 4 % of its neighbours.

    Parameters
    ----------
    x
        The channels: frequencies hν/kT from 1e-7 to 500, or frequencies with an Astropy unit, or
        an `Instrument`, or data.
    cosmo
        The background; ``Cosmology()`` by default.
    physics
        ``"paper"``, ``"full"`` or a `Physics`. It holds for every model that the response is given.
    z_end
        The redshift of the spectrum. By default 500, or 0 if the gas is evolved.

    Examples
    --------
    >>> from spectroxide import Response, SingleBurst
    >>> response = Response([1.0, 4.0])
    >>> print(f"{response(SingleBurst(z_h=5e5, delta_rho=1e-5))[0]:.2e}")
    -6.91e-06
    >>> response.jacobian(SingleBurst(z_h=5e5), ["delta_rho", "z_h"]).shape
    (2, 2)
    """

    def __init__(
        self,
        x: Any,
        cosmo: Cosmology | None = None,
        physics: Physics | str = "paper",
        z_end: float | None = None,
    ) -> None:
        setting = Setting.checked(x, cosmo, physics, z_end)
        self._hold(setting, with_gas(solve_for(*setting), setting.cosmo, setting.physics))

    def _hold(self, setting: Setting, solution: Solution) -> None:
        self._setting, self._solution = setting, solution
        self._options = Options(physics=setting.physics, z_end=setting.z_end, cooling=False)
        self._judge = Judge(Sums(solution, X_RANGE), Linearity(solution, *setting[:3]))

    @property
    def x(self) -> Array:
        """The channels' hν/kT."""
        return self._setting.x

    @property
    def cosmo(self) -> Cosmology:
        """The background that it holds for."""
        return self._setting.cosmo

    @property
    def physics(self) -> Physics:
        """The processes that it includes."""
        return self._setting.physics

    @property
    def z_end(self) -> float:
        """The redshift of its spectra."""
        return self._setting.z_end

    @property
    def z_start(self) -> float:
        """The highest of `z`. Of earlier heat, under 1e-8 is left as a distortion."""
        return float(self.z[-1])

    @lazy
    def _rows(self) -> NDArray[np.intp]:
        """The solution's rows by rising z, without the one that repeats."""
        return np.delete(np.arange(self._solution.s.size), self._solution.late.start)[::-1]

    @lazy
    def z(self) -> Array:
        """The rising redshifts of injection, from `z_end` on, at most 9 % apart in 1 + z."""
        return frozen(np.append(self.z_end, np.expm1(-self._solution.s[self._rows[1:]])))

    @lazy
    def z_weights(self) -> Array:
        """Weights such that ``z_weights @ f(z)`` is ∫ f dz, for an f that `z` resolves."""
        return frozen(Stencil(self._solution.s[self._rows[::-1]]).quadrature()[::-1] * (1 + self.z))

    @lazy
    def heat(self) -> Array:
        """Δn per unit Δρ/ρ of heat, (z, x): a history leaves ``(z_weights * dq_dz(z)) @ heat``."""
        return frozen(self._solution.heat[self._rows, :-1])

    @lazy
    def particles(self) -> Array:
        """As `heat`, for the power that particles deposit, which also ionizes an evolved gas.

        Neither array holds the physics's ``f_eff``.
        """
        gas = self._solution.gas
        return frozen(gas.particles[self._rows, :-1]) if gas else self.heat

    @lazy
    def x_inj(self) -> Array:
        """The rising frequencies of injection, at most 5 % apart from x = 1e-6 to 50."""
        return frozen(self._solution.nodes.x.copy())

    @lazy
    def x_weights(self) -> Array:
        """Weights such that ``x_weights @ f(x_inj)`` is ∫ f dx, for an f that `x_inj` resolves."""
        return frozen(self._solution.nodes.widths * self.x_inj)

    @lazy
    def photons(self) -> NDArray[np.float32]:
        """Δn per unit ΔN/N of photons, (z, x_inj, x), in single precision.

        A source d²(ΔN/N)/dz dx, times both weights, is summed over the first two axes. Below
        z = 1e4 a channel sees its own frequency as a spike. That is held as the weights that
        interpolate the source there, so the source needs features at least 10 % wide.
        """
        solution, nodes = self._solution, self._solution.nodes
        photons = np.empty((self.z.size, nodes.x.size, self.x.size), np.float32)
        for row, index in zip(photons, self._rows, strict=True):
            row[:] = solution.read(solution.photons[index])[:, :-1]
        for row, spikes in zip(photons, solution.spikes[:0:-1], strict=False):
            row += (spread_spikes(*nodes.arrays, spikes) / nodes.widths).T
        return frozen(photons)

    def __call__(self, model: Any = None, **parameters: Any) -> Array:
        """Δn at `x`, without the temperature shift and without the signal of the unheated gas.

        It is what ``solve(model, cooling=False).at(x, strip=True)`` gives to first order. Errors
        are relative to the peak: above x = 50, where Δn is 1e-16 of that, they are tens of per cent
        of Δn itself.

        Parameters
        ----------
        model
            Anything that `solve` takes as an injection; or a function of z giving d(Δρ/ρ)/dz; or
            one of x and z giving dΔn/dz.
        **parameters
            The model's parameters, and `solve`'s ``dq_dz``, ``photon_source`` and ``z_start``.

        Warns
        -----
        AccuracyWarning
            With the code ``"nonlinear"`` if the model is so strong that second order matters: by
            2e-4 of the peak for heat, or 2e-3 with photons. With ``"out_of_range"`` or
            ``"inaccurate"`` if a part of it is beyond the response.
        """
        if parameters or not isinstance(model, Scenario):
            options, model, parameters = self._take_options(model, parameters)
        else:
            options = self._options
        return self._spectrum(self._pose(*bind(model, parameters, self.cosmo), options))

    def jacobian(self, model: Any, names: Any, **parameters: Any) -> Array:
        """The derivatives of Δn by the named parameters of a model, (x, names).

        The arguments are those of a call. Only the source is differenced, so no solve is needed,
        and the parameters of the cosmology cannot be named.
        """
        options, model, parameters = self._take_options(model, parameters)
        names = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"names must be those of parameters, got {names!r:.60}")
        if len(set(names)) < len(names):
            raise InputError(f"names holds a parameter twice: {names}")
        bound = Model.from_keywords(model, parameters, self.cosmo, names)
        if bound.cosmic:
            raise InputError(
                f"{bound.cosmic[0]} changes the cosmology, and a response holds for one only; "
                "forecast.fisher takes that derivative with the PDE"
            )
        if not bound.has_scenario:
            raise InputError(f"{bound.label!r} is a plain spectrum, which needs no response")
        values = [bound.value(name) for name in names]
        for name, value in zip(names, values, strict=True):
            if not isinstance(value, float | int) or isinstance(value, bool):
                raise InputError(f"{name} needs a number as its value, got {value!r:.60}")
        centre = self._spectrum(self._pose(*bound(values), options))

        def varied(index: int, value: float) -> Array:
            point = [*values[:index], value, *values[index + 1 :]]
            return self._judge.add_up(self._pose(*bound(point), options)).delta_n

        slopes = np.empty((self.x.size, len(names)))
        with collect():  # the centre has given the same warnings
            for index, value in enumerate(values):
                spectrum = partial(varied, index)
                slopes[:, index] = derivative(spectrum, value, centre, self._judge.linearity.peak)
        return slopes

    def _take_options(
        self, model: Any, keywords: dict[str, Any]
    ) -> tuple[Options, Any, dict[str, Any]]:
        """The options among the keywords, the model with any bare sources, and its parameters."""
        if "cooling" in keywords and keywords.pop("cooling") is not False:
            raise InputError("a response leaves out the cooling of the unheated gas; add solve()")
        own = [keywords.pop(name, None) for name in ("x", "cosmo", "physics", "z_end")]
        self._check(*own)
        options = self._options
        if (z_start := keywords.pop("z_start", None)) is not None:
            options = options.replace(z_start=z_start)
        sources = [
            given if isinstance(given, Scenario) else kind(given)
            for name, kind in (("dq_dz", CustomHeating), ("photon_source", CustomPhotons))
            if (given := keywords.pop(name, None)) is not None
        ]
        model = _wrapped(model, keywords)
        if sources:
            model = sources if model is None else [model, *sources]
        return options, model, keywords

    def _pose(self, scenario: Scenario, cosmo: Cosmology, options: Options) -> Problem:
        if cosmo is not self.cosmo:
            self._check(cosmo=cosmo)
        return pose(scenario, cosmo, options)

    def _spectrum(self, problem: Problem) -> Array:
        """A problem's Δn, with the warnings that it deserves."""
        answer = self._judge(problem)
        if answer.code:
            if math.isnan(answer.delta_n[0]):
                raise UnphysicalError(f"{answer.reason}; use solve")
            warn(answer.code, f"{answer.reason}; solve has no such limit", AccuracyWarning)
        if answer.hottest > _T_IONIZING and not self.physics.gas:
            warn(
                "ionizing_heat",
                f"T_e reaches about {answer.hottest:.1g} K after recombination; such gas would be "
                "ionized, which is not modelled",
            )
        return answer.delta_n

    def _answer(self, problem: Problem) -> Answer:
        """A problem's Δn without cooling, and whether that is accurate. It never warns."""
        self._check(None, problem.cosmo, problem.physics, problem.z_end)
        return self._judge(problem)

    def _check(
        self, x: Any = None, cosmo: Any = None, physics: Any = None, z_end: Any = None
    ) -> None:
        self._setting.check(x, cosmo, physics, z_end)

    @property
    def _bytes(self) -> int:
        return self._solution.photons.nbytes

    def save(self, path: PathLike) -> None:
        """Write the response to a NumPy ``.npz`` archive, whole or not at all.

        Its entries ``x``, ``z``, ``z_weights``, ``heat`` and ``particles`` need only NumPy.
        """
        header: dict[str, Any] = {"cosmo": self.cosmo.to_dict(), "physics": self.physics.to_dict()}
        header |= provenance(self.cosmo)
        arrays = {
            name: getattr(self, name) for name in ("x", "z", "z_weights", "heat", "particles")
        }
        arrays |= _file.to_arrays(self._solution)
        write_archive(path, _KIND, _FORMAT_VERSION, header | {"z_end": self.z_end}, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "Response":
        """Read a response that `save` wrote. Nothing is unpickled."""
        header, arrays = read_archive(path, _KIND, _FORMAT_VERSION)
        response = cls.__new__(cls)
        with intact(path):
            cosmo, physics = Cosmology(**header["cosmo"]), Physics(**header["physics"])
            setting = Setting.checked(arrays["x"], cosmo, physics, header["z_end"])
            solution = _file.from_arrays(arrays, setting.x.size)
            if not math.isclose(solution.s[-1], time_of(setting.z_end), abs_tol=1e-12):
                raise InputError("its times do not end at its z_end")
        response._hold(setting, solution)
        return response

    def __getstate__(self) -> dict[str, Any]:
        return {"setting": tuple(self._setting), "arrays": _file.to_arrays(self._solution)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        setting = Setting.checked(*state["setting"])
        self._hold(setting, _file.from_arrays(state["arrays"], setting.x.size))

    def __repr__(self) -> str:
        return (
            f"Response(channels: {band(self.x)}, physics={describe(self.physics)!r:.60}, "
            f"z_end={self.z_end:g})"
        )
