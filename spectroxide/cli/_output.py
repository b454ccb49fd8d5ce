"""Where a command's answer goes: stdout, a file and a figure, all of them or none."""

import functools
import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import click

from .._storage.files import atomic, destination
from .._util import checks
from .._version import __version__
from ..errors import InputError

_FORMATS = ("summary", "json", "csv")
_STDOUT = ("-", "/dev/stdout")
_SUFFIXES = {".json": "json", ".csv": "csv", ".txt": "summary"}
_FIGURES = (".png", ".pdf", ".svg")
_ARCHIVES = (".npz", ".h5", ".hdf5")
_SUMMARY_VERSION = 1


class Report(NamedTuple):
    """An answer in each of its forms. Only those that are asked for are made."""

    summary: Callable[[], str]
    json: Callable[[], str]
    csv: Callable[[], str]
    draw: Callable[[], Any] | None  # gives a figure, or its axes; unfinished work may have none
    save: Callable[[Path], object] | None = None  # writes the archive


def input_file(path: str) -> str:
    """Note that the command needs this file, so that no output may replace it. "-" is stdin."""
    if not path:
        raise InputError("the name of a file is empty")
    path = "/dev/stdin" if path == "-" else path
    click.get_current_context().meta.setdefault("inputs", []).append(path)
    return path


def was_interrupted() -> bool:
    """Whether Ctrl-C has cut the work short, so that the library gave what it had finished."""
    caught = click.get_current_context().meta.get("warnings", [])
    return any(getattr(item.message, "code", "") == "interrupted" for item in caught)


def _check_writable(path: str) -> None:
    """Fail before the work, not after it."""
    if target := destination(path):
        try:
            tempfile.TemporaryFile(dir=target.parent).close()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def _check_apart(outputs: list[str]) -> None:
    taken = {Path(path).resolve() for path in click.get_current_context().meta.get("inputs", [])}
    for path in outputs:
        if Path(path).resolve() in taken:
            raise InputError(f"cannot write {path}: the command has another use for that file")
        taken.add(Path(path).resolve())


def _choose_format(
    format: str | None, output: str | None, archives: tuple[str, ...], usual: str
) -> str:
    """The format of the file, or of stdout if there is none."""
    if output is None:
        return format or "summary"
    suffix = Path(output).suffix.lower()
    if suffix in _FIGURES:
        raise InputError(f"--output does not write {suffix} files: a figure goes to --plot")
    if suffix not in _ARCHIVES:
        return format or _SUFFIXES.get(suffix, usual)
    if format or suffix not in archives:
        written = f"--format {format}" if format else "this command"
        endings = (
            [f".{format}".replace("summary", "txt")] if format else [".json", ".csv", *archives]
        )
        raise InputError(f"{written} does not write {suffix} files: use {' or '.join(endings)}")
    return "archive"


def _figure_format(plot: str) -> str:
    """Make matplotlib ready to draw without a display, and see that it can write this file."""
    os.environ.pop("MPLBACKEND", None)  # a notebook's shell sets one that may not be installed
    import matplotlib
    from matplotlib.backend_bases import FigureCanvasBase

    matplotlib.use("Agg")
    suffix = Path(plot).suffix.lower()[1:] or "png"
    return checks.choice("format of --plot", suffix, FigureCanvasBase.get_supported_filetypes())


def _save_figure(drawn: Any, path: Path, format: str) -> None:
    import matplotlib.pyplot as plt

    try:
        drawn.figure.savefig(path, format=format, dpi=150)
    finally:
        plt.close(drawn.figure)


def _write(report: Report, format: str, path: Path) -> None:
    if format == "archive":
        if not report.save:
            raise InputError("only a scan is written as an archive: use .json or .csv")
        report.save(path)
        return
    text = getattr(report, format)()
    if format == "summary":
        text += f"# spectroxide.summary, format_version {_SUMMARY_VERSION}, from {__version__}\n"
    path.write_bytes(text.encode(errors="backslashreplace"))


def reports(
    *archives: str, usual: str = "summary", files: tuple[str, str] | None = None
) -> Callable[[Callable[..., Report]], Callable[..., None]]:
    """Give a function that returns a `Report` the options that say where it goes.

    `archives` are the suffixes of the files that its ``save`` writes, and `usual` is the format of
    a file whose suffix implies none. `files` are the output and the figure if no option is given.
    """
    endings = ", ".join([".json", ".csv", *archives[:1]])

    def decorate(command: Callable[..., Report]) -> Callable[..., None]:
        @click.option("--format", type=click.Choice(_FORMATS), help="By default a summary.")
        @click.option(
            "--output", "-o", metavar="FILE", help=f"Write to a file; {endings} imply the format."
        )
        @click.option("--plot", metavar="FILE", help="Draw a figure: .png, .pdf or .svg.")
        @functools.wraps(command)
        def run(format: str | None, output: str | None, plot: str | None, **options: Any) -> None:
            if files and (format, output, plot) == (None, None, None):
                output, plot = files
            output = None if output in _STDOUT else output
            chosen = _choose_format(format, output, archives, usual)
            paths = [path for path in (output, plot) if path is not None]
            for path in paths:
                _check_writable(path)
            _check_apart(paths)
            figure = _figure_format(plot) if plot else ""

            report = command(**options)
            if was_interrupted():  # what is finished must not replace what may be whole
                plot = None
                if output and os.path.exists(output):
                    output, chosen = None, "csv" if chosen == "archive" else chosen
            with ExitStack() as staged:  # no file takes its place until everything has been made
                if plot and report.draw:
                    _save_figure(report.draw(), staged.enter_context(atomic(plot)), figure)
                if output:
                    _write(report, chosen, staged.enter_context(atomic(output)))
                    shown = "" if format or chosen == "summary" else report.summary()
                else:
                    shown = getattr(report, chosen)()
            click.echo(shown, nl=False)
            if (output, plot) == files:
                click.echo(f"wrote {output} and {plot}")

        return run

    return decorate
