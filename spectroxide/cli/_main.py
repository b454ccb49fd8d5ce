"""Run a command so that whatever goes wrong is one line on stderr and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

import click

from .._version import __version__
from ..errors import InputError, SolverError, SpectroxideWarning
from ._atlas import atlas
from ._budget import budget
from ._decompose import decompose
from ._forecast import forecast
from ._limit import limit
from ._output import was_interrupted
from ._sample import sample
from ._solve import solve
from ._sweep import sweep
from ._table import table

_FAILED, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141  # the last two as shells have them
_BAD_PATHS = FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError


@click.group(
    commands=[solve, sweep, table, limit, sample, forecast, atlas, budget, decompose],
    invoke_without_command=True,
    subcommand_metavar="COMMAND [ARGS]...",
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        "token_normalize_func": lambda word: word.replace("_", "-"),
    },
)
@click.version_option(__version__, message="spectroxide %(version)s")
@click.pass_context
def spectroxide(context: click.Context) -> None:
    """Spectral distortions of the cosmic microwave background.

    \b
    spectroxide solve single_burst --z-h 2e5 --delta-rho 1e-5
    spectroxide limit decaying_dm --lifetime 1e7:1e12:30 --plot limit.png
    spectroxide atlas
    spectroxide COMMAND --help
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def _say(kind: str, message: object) -> None:
    click.echo(f"spectroxide: {kind}: {' '.join(str(message).split())}", err=True)


def _explain(error: Exception) -> tuple[str, int]:
    """An error's message and exit status."""
    if isinstance(error, click.ClickException):
        return error.format_message(), error.exit_code
    if isinstance(error, InputError):
        return str(error), _BAD_INPUT
    if isinstance(error, OSError) and error.strerror:
        status = _BAD_INPUT if isinstance(error, _BAD_PATHS) else _FAILED
        return f"{error.filename}: " * bool(error.filename) + error.strerror, status
    if isinstance(error, SolverError | ImportError):
        return str(error), _FAILED
    return f"{type(error).__name__}: {error} (SPECTROXIDE_TRACEBACK=1 shows where)", _FAILED


def _run(arguments: list[str]) -> None:
    """Run a command. Its warnings wait for its success, so that an error stands alone."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SpectroxideWarning)
        # Not click's own main, which adds lines of its own to usage errors and to Ctrl-C.
        with spectroxide.make_context("spectroxide", arguments) as context:
            context.meta["warnings"] = caught
            spectroxide.invoke(context)
            interrupted = was_interrupted()
    for message in dict.fromkeys(str(item.message) for item in caught):
        _say("warning", message)
    if interrupted:
        raise KeyboardInterrupt


def _drop_unwritten() -> None:
    """Python flushes stdout once more at exit, and would report a failure a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``spectroxide`` command on these arguments, and return its exit status.

    Examples
    --------
    >>> from spectroxide.cli import main
    >>> main(["limit", "mu"])
    mu < 4.75e-05 (95 % CL)
    best fit: mu = -1.42e-05 +- 3.75e-05, chi2 = 49.6 for 40 degrees of freedom
    0
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # not every terminal has Greek letters
            stream.reconfigure(errors="backslashreplace")
    try:
        _run(list(sys.argv[1:] if argv is None else argv))
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_unwritten()
        return _PIPE_CLOSED
    except Exception as error:
        if os.environ.get("SPECTROXIDE_TRACEBACK"):
            raise
        _drop_unwritten()
        message, status = _explain(error)
        _say("error", message)
        return status
    return 0
