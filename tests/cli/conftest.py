import json
import shlex
from typing import NamedTuple

import pytest

from spectroxide.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Command:
    """Runs ``spectroxide`` in this process."""

    def __init__(self, capsys):
        self.capsys = capsys

    def attempt(self, line):
        return Outcome(main(shlex.split(line)), *self.capsys.readouterr())

    def __call__(self, line):
        """What a run prints, which must succeed without a warning."""
        status, out, err = self.attempt(line)
        assert (status, err) == (0, "")
        return out

    def json(self, line):
        return json.loads(self(f"{line} --format json"), parse_constant=pytest.fail)

    def error(self, line, status=2):
        """The message of a run that must fail with one line, and print nothing else."""
        outcome = self.attempt(line)
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (status, "", 1), outcome
        assert outcome.err.startswith("spectroxide: error: ")
        return outcome.err


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Command(capsys)
