"""The code in the README and the manual runs, without warnings, in an empty folder.

A page's `python` blocks share one namespace. In a `console` block, each `$ spectroxide` line runs.
"""

import importlib
import pkgutil
import re
import shlex
import sys
import types
from pathlib import Path

import pytest

import spectroxide as sx
from spectroxide.cli import main
from spectroxide.injection._scenario import SCENARIOS

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_command(line):
    try:
        status = main(shlex.split(line, comments=True))
    except SystemExit as stop:
        status = stop.code
    assert not status, line


@pytest.fixture
def namespace(tmp_path, monkeypatch):
    """A module of its own, so that a page's classes and functions can be pickled."""
    module, scenarios = types.ModuleType("page"), dict(SCENARIOS)
    monkeypatch.setitem(sys.modules, "page", module)
    monkeypatch.chdir(tmp_path)
    yield vars(module)
    SCENARIOS.clear()
    SCENARIOS.update(scenarios)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(text_of(page))], ids=lambda page: page.name
)
def test_the_code_of_a_page_runs(page, namespace):
    text = text_of(page)
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(lines_before + code, str(page), "exec"), namespace)
        else:
            for line in re.findall(r"^\$ spectroxide (.*)", code.replace("\\\n", " "), re.M):
                run_command(line)


def test_the_reference_lists_every_public_name():
    names = re.findall(r"^::: (\S+)", text_of(ROOT / "docs/api.md"), re.M)
    listed = [pkgutil.resolve_name(name) for name in names]
    inner = [item.name for item in pkgutil.walk_packages(sx.__path__, "spectroxide.")]
    for module in [sx, *(importlib.import_module(name) for name in inner if "._" not in name)]:
        for name in set(getattr(module, "__all__", ())) - {"__version__"}:
            value = getattr(module, name)
            assert value in listed or isinstance(value, types.ModuleType), (module, name)


def test_the_index_of_the_validation_lists_every_notebook():
    listed = set(re.findall(r"\((\w+\.ipynb)\)", text_of(ROOT / "validation/README.md")))
    assert listed == {path.name for path in (ROOT / "validation").glob("*.ipynb")}
