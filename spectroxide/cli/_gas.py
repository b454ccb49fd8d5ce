"""The evolved gas in a command's answer."""

from functools import partial
from typing import Any

import numpy as np

from ..gas_history import GasHistory
from ..result import SolverResult
from . import _text
from ._output import Report

_ROWS, _SHOWN = 401, 20  # in a file, and the step between those of a summary
_Z_DISTURBED = 1e4  # above this the gas follows the photons


def summary_rows(gas: GasHistory) -> list[tuple[str, Any]]:
    """The gas at the end of the run, and where the energy went."""
    rows: list[tuple[str, Any]] = [
        (name, f"{at(gas.z_end): .4e}{unit} (undisturbed {at(gas.z_end, False):.4e}{unit})")
        for name, at, unit in (("x_e", gas.x_e, ""), ("T_m", gas.T_m, " K"))
    ]
    rows += [("delta_tau", gas.delta_tau)]
    return rows + [(f"energy_{name}", value) for name, value in gas.budget._asdict().items()]


def history(result: SolverResult, gas: GasHistory) -> Report:
    """x_e and T_m against z, with the injection and without."""
    z = np.geomspace(max(_Z_DISTURBED, 3 * (1 + gas.z_end)) + 1, 1 + gas.z_end, _ROWS) - 1
    z[-1] = gas.z_end
    columns = {"z": z, "x_e": gas.x_e(z), "T_m": gas.T_m(z)}
    columns |= {"x_e_undisturbed": gas.x_e(z, False), "T_m_undisturbed": gas.T_m(z, False)}
    rows = np.column_stack([*columns.values()]).tolist()
    notes = {"delta_tau": gas.delta_tau, "budget": gas.budget._asdict(), "units": {"T_m": "K"}}
    notes |= {name: result._origin()[name] for name in ("cosmo", "physics", "inputs")}
    return Report(
        partial(_text.aligned, [[f" {name}" for name in columns], *rows[::_SHOWN]]),
        partial(_text.as_json, "gas", notes | columns),
        partial(_text.as_csv, "gas", [*columns], rows, notes),
        lambda: gas.plot()[0],
    )
