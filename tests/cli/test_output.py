"""Where an answer goes: files are whole and say what they are, or are left as they were."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import spectroxide as sx

SPECTRUM = Path(__file__).parents[1] / "io/stored/result_v1.csv"
COMMANDS = {  # by the name of their format
    "result": "solve --z-h 2e5 --z-out 1e5",
    "sweep": "sweep --z-h 1e4,1e5,1e6 --delta-rho 1e-6,1e-5",
    "table_values": "table --from cosmotherm --at-z-h 1e5 --at-x 1,2",
    "limit": "limit y",
    "limit_scan": "limit --z-h 1e4,1e5",
    "forecast": "forecast",
    "decomposition": f"decompose '{SPECTRUM}'",
}


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(("kind", "line"), COMMANDS.items())
def test_every_command_writes_versioned_files_and_draws(run, kind, line):
    summary = run(line)
    assert run(f"{line} -o out.json") == run(f"{line} -o out.csv --plot out.svg") == summary
    assert run(f"{line} -o out.txt") == ""
    text = {name: data.decode() for name, data in files().items()}
    assert text.keys() == {"out.json", "out.csv", "out.txt", "out.svg"}
    stamp = {"format": f"spectroxide.{kind}", "format_version": 1}
    assert json.loads(text["out.json"]).items() >= stamp.items()
    assert f'# format: "spectroxide.{kind}"\n# format_version: 1\n' in text["out.csv"]
    assert text["out.txt"].startswith(f"{summary}# spectroxide.summary, format_version 1")
    assert "line2d" in text["out.svg"]
    assert not plt.get_fignums()


def test_format_wins_over_the_suffix(run):
    assert run("solve --format json -o out.csv") == ""
    assert sx.load_result("out.csv").mu == run.json("solve -o -")["mu"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o .", "is a folder"),
        ("-o no/out.json", "does not exist"),
        ("--plot no/out.png", "does not exist"),
        ("--plot out.xyz", "format of --plot"),
        ("-o out.png", "a figure goes to --plot"),
        ("-o out.h5", "use .json or .csv or .npz"),
        ("-o out.npz --format json", "use .json"),
        ("-o ./q.txt", "another use"),
    ],
)
def test_a_bad_destination_is_refused_before_the_work(run, monkeypatch, options, cause):
    Path("q.txt").write_text("1e4 1e-11\n1e5 1e-11\n")
    before = files()
    monkeypatch.setattr("spectroxide.api.solve", pytest.fail)
    assert cause in run.error(f"solve --heating-table q.txt {options}")
    assert files() == before


@pytest.mark.parametrize("step", ["api.solve", "cli._solve._draw", "_storage.spectra.as_json"])
@pytest.mark.parametrize(
    ("error", "status"), [(OSError(28, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failure_at_any_step_leaves_both_old_files(run, monkeypatch, step, error, status):
    def fail(*args, **options):
        raise error

    Path("out.json").write_text("old")
    Path("out.svg").write_text("old")
    monkeypatch.setattr("spectroxide.cli._solve._draw", lambda *args: plt.figure())
    monkeypatch.setattr(f"spectroxide.{step}", fail)
    run.error("solve -o out.json --plot out.svg", status)
    assert files() == {"out.json": b"old", "out.svg": b"old"}
