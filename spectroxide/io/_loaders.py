"""Each kind of file: its columns, their units and ranges, and the object that it becomes."""

from collections.abc import Sequence

import numpy as np

from .._storage import spectra
from .._storage.decoding import decode, fault, read_bytes
from .._storage.files import PathLike
from .._util.checks import Array
from .._util.units import ghz_per_x, intensity_per_n
from .._util.warn import collect, warn
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import InputError, SpectroxideWarning
from ..forecast import Instrument
from ..injection._tables import TabulatedHeating, TabulatedPhotons
from ..result import from_file
from . import _columns as col
from . import _units
from ._columns import Column, Scale
from ._header import Place
from ._reader import Rows, read_rows
from ._statements import scale_of, speaks_of_units

_SI = "W/m^2/Hz/sr"
_FAINTEST = 1e-12  # no noise in Jy/sr is below this, and none in W/m²/Hz/sr is above it
_HIGHEST_X = 100.0  # a first column that goes further is likelier to be in GHz
_PLAUSIBLE = {  # the range of a column's largest value, in the package's unit
    col.Z: (0, 1e15),
    col.X_E: (0, 2),
    col.F_EFF: (0, 10),
    col.K: (1e-5, 1e30),
    col.POWER: (0, 1),
    col.TENSOR_POWER: (0, 1),
}
_CMB_PEAK = 385.0  # MJy/sr


def _read(path: PathLike, *columns: Column, more: bool = False) -> Rows:
    return read_rows(path, decode(path, read_bytes(path)), [[c] for c in columns], more=more)


def _checked_unit(column: Column, unit: str | None) -> str | None:
    if unit is None or (isinstance(unit, str) and _units.ratio(unit, column.unit or "")):
        return unit
    choices = f"Jy/sr, mJy/sr, kJy/sr, MJy/sr, {_SI} or another intensity"
    raise InputError(f"unknown unit {unit!r:.60}: choose from {choices}")


def _has_unit(rows: Rows) -> bool:
    """Whether the file says what its last column is in."""
    with collect():
        return scale_of(rows, -1) is not None


def _implausible(path: PathLike, cause: str, column: Column) -> None:
    fix = f"a header can state its unit, as in '{column.name} [{column.unit}]'"
    message = f"{path}: {cause}; {fix if column.unit else column.advice}"
    warn("implausible_unit", message, SpectroxideWarning)


def _function(rows: Rows, unit: str | None = None, least: int = 2) -> list[Array]:
    """Columns in the package's units, of which the last is a function of the others.

    The rows come back in rising order, and each once. `unit` is that of the last column.
    """
    columns, last = [], len(rows.columns) - 1
    for index, ((column, *_), values) in enumerate(zip(rows.places, rows.columns, strict=True)):
        scale = scale_of(rows, index, unit if index == last else None) or Scale()
        low = column.low - scale.offset
        bad = values <= 0 if column.positive else values < low
        if bad.any():
            name = col.ONE_PLUS_Z if scale.offset else column.name
            bound = "above 0" if column.positive else f"at least {low:g}"
            cause = f"{name} must be {bound}, got {values[bad][0]:g}"
            raise fault(rows.path, rows.lines[bad][0], cause)
        with np.errstate(over="ignore"):
            columns.append(values * scale.factor + scale.offset)
        if not np.isfinite(columns[-1]).all():
            raise InputError(f"{rows.path}: {column.name} overflows when its unit is converted")
        least_top, most_top = _PLAUSIBLE.get(column, (0, np.inf))
        if 0 < (top := columns[-1].max()) < least_top or top > most_top:
            amount = f"{top:.3g} {column.unit}".strip()
            _implausible(rows.path, f"the largest {column.name} is {amount}", column)
    order = np.lexsort(columns[-2::-1])
    table, lines = np.array(columns)[:, order], rows.lines[order]
    same = table[:, 1:] == table[:, :-1]
    repeated = same[:-1].all(axis=0)
    for i in np.flatnonzero(repeated & ~same[-1])[:1]:
        *names, name = (place.column.name for place in rows.places)
        point = ", ".join(
            f"{n} = {c[order[i]]:.10g}" for n, c in zip(names, rows.columns, strict=False)
        )
        there, here = rows.columns[-1][order[i : i + 2]].tolist()
        cause = f"{point} has two values of {name}: {here} here, and {there} in line {lines[i]}"
        raise fault(rows.path, lines[i + 1], cause)
    table = table[:, np.append(True, ~repeated)]
    if table.shape[1] < least:
        raise fault(rows.path, lines[0], f"this is the only row, and a table needs {least} or more")
    return list(np.ascontiguousarray(table))


def read_table(path: PathLike, columns: Sequence[str] | None = None) -> tuple[Array, ...]:
    r"""Read columns of finite numbers from a table in text, however it was saved.

    Parameters
    ----------
    path
        A file of at most 1,000,000 rows and 200 MB.
    columns
        The names to look for in the header, in any letter case and order. A file without a
        header must have just these columns, in this order. By default, all columns are read.

    Returns
    -------
    tuple of arrays
        One for each column, with the rows in the file's order and the file's units.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message has the file, the line and the cause.

    Examples
    --------
    >>> import pathlib, tempfile, spectroxide as sx
    >>> path = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = path.write_text("mass;limit\n1,5;2\n3;4")
    >>> sx.io.read_table(path, ["limit", "mass"])
    (array([2., 4.]), array([1.5, 3. ]))
    """
    names = [columns] if isinstance(columns, str) else [] if columns is None else list(columns)
    if len({col.key(name) for name in names if isinstance(name, str)} - {""}) < len(names):
        raise InputError(f"columns must be names that differ by more than case, got {names!r:.60}")
    return tuple(_read(path, *(Column(name, unit=None) for name in names)).columns)


def read_heating(path: PathLike) -> TabulatedHeating:
    r"""Read the columns ``z`` and ``dq_dz``, which is d(Δρ/ρ)/dz and positive for heating.

    Examples
    --------
    >>> import pathlib, tempfile, spectroxide as sx
    >>> path = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = path.write_text("z,dq_dz\n1e4,1e-10\n2e4,1e-10")
    >>> result = sx.solve(sx.io.read_heating(path), cooling=False)
    >>> print(f"{result.delta_rho_over_rho:.1e}")
    1.0e-06
    """
    z, dq_dz = _function(_read(path, col.Z, col.DQ_DZ))
    return TabulatedHeating(z, dq_dz)


def read_photon_source(path: PathLike) -> TabulatedPhotons:
    r"""Read the columns ``x``, ``z`` and ``dn_dz``, which is dΔn/dz and positive for injection.

    There must be a row for every pair of an x and a z, in any order.

    Examples
    --------
    >>> import pathlib, tempfile, spectroxide as sx
    >>> path = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = path.write_text("x,z,dn_dz\n1,8,0\n2,8,0\n1,9,1\n2,9,1")
    >>> sx.io.read_photon_source(path).x
    array([1., 2.])
    """
    rows = _read(path, col.X, col.Z, col.DN_DZ)
    all_x, all_z, dn_dz = _function(rows)
    (x, counts), z = np.unique(all_x, return_counts=True), np.unique(all_z)
    if counts.min() < z.size:
        short = x[counts.argmin()]
        missing = np.setdiff1d(z, all_z[all_x == short])[0]
        cause = f"x = {short:.10g} has no row at z = {missing:.10g}: every x needs one at every z"
        raise fault(path, rows.lines[np.abs(rows.columns[0] - short).argmin()], cause)
    if min(x.size, z.size) < 2:
        raise fault(path, rows.lines[0], "a photon source needs at least 2 values each of x and z")
    return TabulatedPhotons(x, z, dn_dz.reshape(x.size, z.size))


def read_ionization(path: PathLike) -> tuple[Array, Array]:
    r"""Read ``z`` and ``x_e`` = n_e/n_H, for ``Cosmology(ionization=...)``.

    Further columns, such as the gas temperature of HyRec and CosmoRec, are left out.

    Examples
    --------
    >>> import pathlib, tempfile, spectroxide as sx
    >>> path = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = path.write_text("1+z,x_e\n1,2e-4\n1001,0.05")
    >>> sx.io.read_ionization(path)[0]
    array([   0., 1000.])
    """
    z, x_e = _function(_read(path, col.Z, col.X_E, more=True))
    return z, x_e


def read_efficiency(path: PathLike) -> tuple[Array, Array]:
    r"""Read ``z`` and ``f_eff``, the share of the power that is deposited, for `Physics`.

    Examples
    --------
    >>> import pathlib, tempfile, spectroxide as sx
    >>> path = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = path.write_text("z,f_eff\n0,0.1\n1e7,1")
    >>> sx.Physics.full().replace(f_eff=sx.io.read_efficiency(path)).to_dict()["f_eff"]
    [[0.0, 10000000.0], [0.1, 1.0]]
    """
    z, f_eff = _function(_read(path, col.Z, col.F_EFF))
    return z, f_eff


def read_power_spectrum(path: PathLike, *, tensor: bool = False) -> tuple[Array, Array]:
    r"""Read ``k`` [1/Mpc] and the dimensionless ``P``, for ``AcousticDamping(power=...)``.

    With `tensor` the second column is ``P_T``, for ``TensorDamping(power=...)``. CLASS's
    ``primordial_Pk.dat`` has both.

    Examples
    --------
    >>> import pathlib, tempfile, spectroxide as sx
    >>> path = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = path.write_text("k [1/kpc],P\n0.1,2e-9\n0.5,2e-9")
    >>> sx.io.read_power_spectrum(path)[0]
    array([100., 500.])
    """
    k, power = _function(_read(path, col.K, col.TENSOR_POWER if tensor else col.POWER))
    return k, power


def read_instrument(path: PathLike, *, unit: str | None = None) -> Instrument:
    r"""Read the columns ``nu`` [GHz] and ``noise``, the 1σ error of each channel.

    Parameters
    ----------
    unit
        That of the noise, if the header does not give it: any intensity, such as
        ``"MJy/sr"`` or ``"W/m^2/Hz/sr"``. By default Jy/sr; but values that are all below 1e-12
        are read as W/m²/Hz/sr, with a warning.

    Examples
    --------
    >>> import pathlib, tempfile, spectroxide as sx
    >>> path = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = path.write_text("# noise in kJy per sr\n30,0.005\n45,0.007")
    >>> sx.io.read_instrument(path).noise
    array([5., 7.])
    """
    unit = _checked_unit(col.NOISE, unit)
    rows = _read(path, col.NU, col.NOISE)
    is_faint = not unit and 0 < rows.columns[1].max() < _FAINTEST
    if is_faint and any(mention.text == "SI" for mention in rows.mentions):
        unit = _SI
    elif is_faint and not _has_unit(rows):
        unit = _SI
        message = f"{path}: the noise is too small to be in Jy/sr, and is read as {_SI}"
        warn("implausible_unit", f"{message}; give the unit to confirm it", SpectroxideWarning)
    nu, noise = _function(rows, unit, least=1)
    try:
        return Instrument(nu, noise)
    except InputError as error:
        raise InputError(f"{path}: {error}; a header may give units, as in 'nu [Hz]'") from None


def _name_spectrum(rows: Rows, unit: str | None) -> Rows:
    """Decide what the two columns of a spectrum without a header are."""
    if unit == "delta_n":
        return rows
    if unit:
        return rows._replace(places=[Place(col.NU, 0), Place(col.DELTA_I, 1)])
    fix = "add a header, or give the unit: 'delta_n', or that of delta_I, such as 'Jy/sr'"
    if speaks_of_units(rows, col.NU, col.DELTA_I) or rows.columns[0].max() > _HIGHEST_X:
        cause = "the columns could be x and delta_n, or nu [GHz] and delta_I"
        raise fault(rows.path, rows.lines[0], f"{cause}; {fix}")
    warn(
        "assumed_columns",
        f"{rows.path} is read as x and delta_n; to be sure, {fix}",
        SpectroxideWarning,
    )
    return rows


def _check_spectrum(rows: Rows, x: Array, delta_I: Array, stated: bool) -> None:
    """Warn of frequencies that miss the CMB, and of a size that no distortion has."""
    first, second = (place.column for place in rows.places)
    if x[0] > 20 or x[-1] < 1e-4:
        cause = f"the frequencies, x = {x[0]:.3g} to {x[-1]:.3g}, are far from the CMB's"
        _implausible(rows.path, cause, first)
    share = np.abs(delta_I).max() / _CMB_PEAK
    if share > (0.5 if stated else 0.01) or (second is col.DELTA_I and 0 < share < 1e-18):
        cause = f"{second.name} reaches {share:.2g} times the peak of the CMB's own intensity"
        _implausible(rows.path, cause, second)


def read_spectrum(
    path: PathLike, *, unit: str | None = None, cosmo: Cosmology | None = None
) -> tuple[Array, Array]:
    r"""Read a distortion as x and Δn, for `decompose_distortion`.

    Parameters
    ----------
    path
        A table of ``x`` or ``nu`` [GHz], and ``delta_n`` or ``delta_I`` [MJy/sr]; a header may
        give other units. Or a result that was saved in any format.
    unit
        What a table without a header holds: ``"delta_n"`` for x and Δn, or a unit such as
        ``"Jy/sr"`` for ν and ΔI. Without it, such a table is read as x and Δn with a warning, or
        refused if it goes past x = 100 or its comments mention units.
    cosmo
        Its T_cmb turns ν into x.

    Examples
    --------
    >>> import pathlib, tempfile, spectroxide as sx
    >>> path = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = path.write_text("nu,delta_I [Jy/sr]\n56.8,-3\n568,2")
    >>> sx.io.read_spectrum(path)[0].round(2)
    array([ 1., 10.])
    """
    ghz = ghz_per_x(resolve(cosmo).T_cmb)
    if unit != "delta_n":
        unit = _checked_unit(col.DELTA_I, unit)
    data = read_bytes(path)
    if spectra.holds_result(data):
        if unit not in (None, "delta_n"):
            raise InputError(f"unit applies to a table, and {path} is a saved result")
        result = from_file(path, data)
        return result.x, result.delta_n
    wanted = [[col.X, col.NU], [col.DELTA_N, col.DELTA_I]]
    rows = read_rows(path, decode(path, data), wanted)
    if rows.header_line is None:
        rows = _name_spectrum(rows, unit)
    first, second = (place.column for place in rows.places)
    if unit and (unit == "delta_n") != (second is col.DELTA_N):
        raise InputError(f"unit is {unit!r}, but the column in {path} is {second.name}")
    x, values = _function(rows, unit if second is col.DELTA_I else None)
    x = x / ghz if first is col.NU else x
    per_n = intensity_per_n(x * ghz)
    delta_n = values / per_n if second is col.DELTA_I else values
    _check_spectrum(
        rows, x, delta_n * per_n, bool(second is col.DELTA_N or unit or _has_unit(rows))
    )
    return x, delta_n
