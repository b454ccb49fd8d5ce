"""The code in the README and the manual runs, without warnings, in an empty folder.

A page's `python` blocks share one namespace. In a `console` block, each `$ spectroxide` line runs.
A limit that a comment quotes must be the one that is printed.
"""

import ast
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
def test_the_code_of_a_page_runs(page, namespace, capsys):
    text = text_of(page)
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(lines_before + code, str(page), "exec"), namespace)
            printed = capsys.readouterr().out
            for name, quoted in re.findall(r"# (\w+) < (\S+)", code):
                limits = map(float, re.findall(rf"^{name} < (\S+)", printed, re.M))
                assert pytest.approx(float(quoted), rel=0.01, abs=0) in list(limits)
        else:
            for line in re.findall(r"^\$ spectroxide (.*)", code.replace("\\\n", " "), re.M):
                run_command(line)


def public_objects():
    """Every name in the `__all__` of a public module, with its value."""
    inner = [item.name for item in pkgutil.walk_packages(sx.__path__, "spectroxide.")]
    public = [name for name in inner if "._" not in name and ".data" not in name]
    for module in [sx, *map(importlib.import_module, public)]:
        for name in sorted(set(getattr(module, "__all__", ())) - {"__version__"}):
            if not isinstance(value := getattr(module, name), types.ModuleType):
                yield name, value


def test_the_reference_lists_every_public_name():
    text = text_of(ROOT / "docs/api.md")
    listed = [pkgutil.resolve_name(name) for name in re.findall(r"^::: (\S+)", text, re.M)]
    constants = re.findall(r"([A-Z_0-9]+)`", text)
    for name, value in public_objects():
        assert value in listed if callable(value) else name in constants, name


def test_every_public_function_and_class_has_an_example():
    """pytest runs the examples themselves, as doctests."""
    public = [(name, value) for name, value in public_objects() if callable(value)]
    assert not {name for name, value in public if ">>>" not in (value.__doc__ or "")}


def test_the_manual_lists_the_code_of_every_warning():
    sources = [text_of(path) for path in (ROOT / "spectroxide").rglob("*.py")]
    issued = {
        node.args[0].value
        for source in sources
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "warn"
        if isinstance(node.args[0], ast.Constant)
    }
    listed = set(re.findall(r"`(\w+)`", text_of(ROOT / "docs/warnings.md").partition("| cause")[2]))
    assert issued
    assert not sorted(issued - listed)
    everything = "".join(sources)
    assert not {code for code in listed if not re.search(rf"\b{code}\b", everything)}


@pytest.mark.parametrize("folder", ["data", "notebooks", "validation"])
def test_the_index_of_a_folder_lists_its_files(folder):
    kinds = ("csv", "npz") if folder == "data" else ("ipynb",)
    pattern = rf"[(`](\w+\.(?:{'|'.join(kinds)}))[)`]"
    listed = set(re.findall(pattern, text_of(ROOT / folder / "README.md")))
    assert listed == {path.name for kind in kinds for path in (ROOT / folder).glob(f"*.{kind}")}


@pytest.mark.parametrize(
    "page", [*PAGES, *ROOT.glob("[dnv]*/README.md")], ids=lambda page: page.name
)
def test_the_files_that_a_page_names_exist(page):
    text = BLOCK.sub("", text_of(page))
    links = [page.parent / link for link in re.findall(r"\]\(([\w./-]+)(?:#[^)]*)?\)", text)]
    named = re.findall(r"`((?:validation|notebooks|tests)/[\w./]*)`", text)
    assert not [path for path in links + [ROOT / name for name in named] if not path.exists()]
