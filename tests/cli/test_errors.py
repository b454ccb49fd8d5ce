"""Whatever goes wrong is one line on stderr and an exit status."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solv", "solv"),
        ("solve single_brust", "did you mean 'single_burst'"),
        ("solve --scenario single_burst", "name it alone"),
        ("solve single_burst", "z_h"),
        ("solve single_burst --zh 1e5", "did you mean '--z-h'"),
        ("solve --z-h", "--z-h needs a value"),
        ("solve --z-h nan", "--z-h must be finite"),
        ("solve --z-h 1,5e5", "--z-h must be one number"),
        ("solve --z-h 1e5 --z-h 2e5", "given twice"),
        ("solve --z-h 1e5 --f-x 1", "parameter of decaying_particle"),
        ("solve --z-h 1e5 --delta-rho 0.5", "delta_rho"),
        ("solve decaying_particle --f-x 1 --gamma-x -1", "gamma_x"),
        ("solve decaying_particle --f-x 1 --gamma-x 1 --lifetime 1", "not both"),
        ("solve --omega-m 0.14", "ω = Ωh²"),
        ("solve --omega-b 0.022 --Omega-m 0.3", "do not go together"),
        ("solve --physics ful", "did you mean 'full'"),
        ("solve --deposition ck", "needs gas"),
        ("solve --f-eff -1", "f_eff"),
        ("solve --f-eff 1 --f-eff-table bad.csv", "give one of them"),
        ("solve dm_scattering --sigma 1e-30 --m-ev 1e6 --target protons", "did you mean 'proton'"),
        ("forecast --instrument spectre", "did you mean 'specter'"),
        ("forecast --instrument specter,month=3", "did you mean 'months'"),
        ("forecast --foregrounds synchroton", "did you mean 'synchrotron'"),
        ("limit mu --data arcade2+dowell_taylor", "share"),
        ("solve --Y-p 24", "Y_p"),
        ("solve --format xml", "--format"),
        ("solve --keep-shift", "without --plot"),
        ("solve tabulated_heating", "needs --heating-table"),
        ("solve bad.csv", "needs an option before it"),
        ("solve --heating-table none.csv", "none.csv: No such file"),
        ("solve --heating-table bad.csv", "bad.csv, line 3: dq_dz is NaN"),
        ("solve --power-table bad.csv", "bad.csv, line 1: the columns are 'z', 'dq_dz'"),
        ("sweep --z-h 1e5", "nothing to sweep"),
        ("sweep --z-h 1e4 1e5", "A,B,C"),
        ("sweep --z-h 1e4:1e5", "FIRST:LAST:N"),
        ("sweep --z-h 1e5 --delta-rho 0:1e-5:3", ":lin"),
        ("sweep --z-h 1e4:1e5:2000 --h 0.6:0.7:2000", "limit is 1,000,000"),
        ("sweep --z-h -1,-2", "z_h must be above 0"),
        ("sweep --z-h 1e4,1e5 --workers 0", "workers"),
        ("sweep --z-h 1e4,1e5 --method table --rtol 1e-3", "--rtol has no use"),
        ("table --x-range 1:2", "no use for a heat table"),
        ("table --from bad.csv", "bad.csv"),
        ("limit", "name a scenario"),
        ("limit mu --cl 95", "cl must be"),
        ("limit mu --foregrounds", "FIRAS has its own"),
        ("limit mu --h 0.6,0.7", "just one parameter"),
        ("sample mu", "give a prior"),
        ("sample mu --mu 0:1:log", "0 < LOW < HIGH"),
        ("sample mu --mu 0:1e-3 --checkpoint bad.csv", "bad.csv"),
        ("forecast --noise-unit MJy/sr", "applies to a file"),
        ("decompose", "FILE"),
        ("decompose bad.csv", "none is x"),
    ],
)
def test_bad_input(run, line, cause):
    Path("bad.csv").write_text("z,dq_dz\n1e4,1e-10\n1e5,NaN\n")
    assert cause in run.error(line)


def test_a_failed_solve_has_another_status(run):
    assert "T_e" in run.error("solve --z-h 2e3 --delta-rho -1e-3", status=1)


def test_a_warning_is_one_line_and_leaves_the_output_clean(run):
    status, out, err = run.attempt("solve --z-h 1e5 --delta-rho 0.05 --format json")
    assert (status, out[0], err.count("\n")) == (0, "{", 1)
    assert err.startswith("spectroxide: warning: ")


def test_a_bug_is_one_line_unless_its_traceback_is_wanted(run, monkeypatch):
    monkeypatch.setattr("spectroxide.api.solve", lambda *args, **options: 1 / 0)
    assert "ZeroDivisionError" in run.error("solve", status=1)
    monkeypatch.setenv("SPECTROXIDE_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        run("solve")


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_stops_a_sweep_and_leaves_the_old_file(tmp_path):
    """Left alone, the sweep would outlast the timeout many times over."""
    (tmp_path / "grid.csv").write_text("old")
    line = "sweep --z-h 1e4:1e6:50000 --n-points 4000 --workers 2 --progress -o grid.csv"
    script = (
        "import runpy, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # background jobs ignore it
        "runpy.run_module('spectroxide', run_name='__main__')"
    )
    command = [sys.executable, "-c", script, *line.split()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, bufsize=0) as child:
        try:
            bar = b""
            while not re.search(rb"[1-9]\d*/50000", bar) and child.poll() is None:
                bar += child.stderr.read(100)
            child.send_signal(signal.SIGINT)
            err = child.communicate(timeout=60)[1]
        finally:
            child.kill()
    assert (child.returncode, err.splitlines()[-1]) == (130, b"spectroxide: error: interrupted")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
