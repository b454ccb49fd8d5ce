"""Options that several commands share. One that is not given keeps the library's default."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import click

from ..errors import InputError
from ..injection._options import METHODS
from . import _values
from ._output import input_file
from ._parameters import flag

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def typed(*names: str) -> list[str]:
    """Those of the running command's options that the user gave."""
    source = click.get_current_context().get_parameter_source
    return [name for name in names if source(name) is click.core.ParameterSource.COMMANDLINE]


def refuse(names: Iterable[str], subject: str) -> None:
    """Raise if there are any of these options, which would otherwise be ignored."""
    for name in sorted(names):
        raise InputError(f"{flag('mpi' if name == 'executor' else name)} has no use for {subject}")


def group(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _parsed(read: Callable[[str, str], Any], name: str, metavar: str, help: str) -> Decorator:
    def callback(context: click.Context, option: click.Parameter, text: str | None) -> Any:
        return None if text is None else read(name, text)

    return click.option(name, metavar=metavar, callback=callback, help=help)


def number(name: str, help: str, metavar: str = "X") -> Decorator:
    """An option for one number. The library checks its range, and takes 1e3 as a whole one."""
    return _parsed(_values.number, name, metavar, help)


def values(name: str, help: str) -> Decorator:
    """An option for a list or a range of numbers."""
    return _parsed(_values.axis, name, "VALUES", help)


def ends(name: str, help: str) -> Decorator:
    """An option for the two ends of a range."""
    return _parsed(_values.ends, name, "LOW:HIGH", help)


def bounds(name: str, help: str) -> Decorator:
    """An option for some named numbers."""
    return _parsed(_values.named, name, "NAME=X,...", help)


def names(name: str, help: str) -> Decorator:
    """An option for some words, with hyphens or underscores. The library checks them."""
    return _parsed(lambda _, text: text.replace("-", "_").split(","), name, "A,B", help)


def word(name: str, known: tuple[str, ...], help: str) -> Decorator:
    """An option for one of some words, with hyphens or underscores. The library checks it."""
    return _parsed(lambda _, text: text.replace("-", "_"), name, f"[{'|'.join(known)}]", help)


def source(name: str, help: str, *named: str, **settings: Any) -> Decorator:
    """An option for a file that the command needs, or for one of some names in its place."""

    def callback(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
        if text is None:
            return None
        return text.lower() if text.lower() in named else input_file(text)

    metavar = "|".join([*named, "FILE"])
    return click.option(name, metavar=metavar, callback=callback, help=help, **settings)


window = group(
    number("--z-start", "By default just before a burst or resonance, and otherwise 5e6.", "Z"),
    number("--z-end", "By default 500, or 0 after a late burst or with full physics.", "Z"),
    number("--rtol", "The error to reach, relative to the peak."),
)
solver = group(
    word("--method", METHODS, "By default the PDE."),
    window,
    number("--n-points", "Fix the number of frequency nodes.", "N"),
    word("--scheme", ("balanced", "imex"), "The PDE's discretisation; imex is the paper's."),
)
cooling = click.option(
    "--cooling/--no-cooling", default=True, help="Include adiabatic cooling, as by default."
)
parallel = group(
    number("--workers", "The number of threads; by default one for each core.", "N"),
    click.option(
        "--mpi",
        "executor",
        is_flag=True,
        callback=lambda context, option, wanted: _mpi_pool(context) if wanted else None,
        help="Work on the ranks of: mpiexec python -m mpi4py.futures -m spectroxide ...",
    ),
    click.option(
        "--progress/--no-progress",
        default=None,
        help="By default a bar shows on long work at a terminal.",
    ),
)
confidence = number("--cl", "The confidence level; 0.95 by default.")


def _mpi_pool(context: click.Context) -> Executor:
    try:
        from mpi4py.futures import MPIPoolExecutor
    except ImportError:
        raise ImportError("--mpi needs: pip install 'spectroxide[mpi]'") from None
    return context.with_resource(MPIPoolExecutor())
