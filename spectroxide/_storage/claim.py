"""Keep a file to one writer for as long as it runs, without the locks that some disks lack.

The writer's name is in a small file beside it, which it touches as it works. A claim that has been
abandoned is taken over, so nobody has to delete one. A writer looks at the claim before each write,
and so stops if it was wrongly taken for dead.
"""

import json
import os
import platform
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

from .._util.interrupt import uninterrupted
from ..errors import InputError
from .files import PathLike

_TOUCH = 0.5  # seconds between a writer's signs of life
_WATCH = 5.0  # seconds to look for them, if its process cannot be asked after
_SILENCE = 600.0  # seconds without any, after which its process id must be another program's

_held: set[str] = set()  # the tokens of this process


def _is_alive(pid: int, token: str) -> bool:
    if pid == os.getpid():
        return token in _held
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        return True
    with suppress(OSError):  # on Linux, one that is dead but that its parent has yet to collect
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return True


class Claim:
    """The right to write the file at `path`, within a ``with`` block."""

    def __init__(self, path: PathLike) -> None:
        self.path, target = path, Path(path).resolve()
        name = f".{target.name[:40]}.{zlib.crc32(os.fsencode(target.name)):08x}.claim"
        self._file, self._token, self._due = target.with_name(name), uuid.uuid4().hex, 0.0
        self._mine = json.dumps([platform.node(), os.getpid(), self._token]).encode()

    def _look(self) -> tuple[bytes, float] | None:
        """The claim and its time. Opening it makes a network's disk look again."""
        try:
            with self._file.open("rb") as stream:
                return stream.read(1000), os.fstat(stream.fileno()).st_mtime
        except (FileNotFoundError, NotADirectoryError):
            return None

    def _is_taken(self) -> bool:
        if (seen := self._look()) is None:
            return False
        if time.time() - seen[1] > _SILENCE:
            return False
        with suppress(ValueError, TypeError):  # its writer may be creating it just now
            host, pid, token = json.loads(seen[0])
            if host == platform.node() and (os.name == "posix" or pid == os.getpid()):
                return _is_alive(pid, token)
        deadline = time.monotonic() + _WATCH
        while (now := self._look()) == seen and time.monotonic() < deadline:
            time.sleep(_TOUCH / 5)
        return now not in (seen, None)

    def refuse_if_taken(self) -> None:
        """Raise if a run is writing the file."""
        if self._is_taken():
            raise InputError(
                f"{self.path} is the checkpoint of a run that is still going: give each run a "
                "file of its own"
            )

    def _create(self, mode: str) -> None:
        try:
            with uninterrupted(), self._file.open(mode) as stream:
                stream.write(self._mine)
        except FileExistsError:
            raise
        except OSError as error:
            self._file.unlink(missing_ok=True)
            error.filename = str(self.path)
            raise

    def __enter__(self) -> "Claim":
        _held.add(self._token)
        try:
            try:
                self._create("xb")
            except FileExistsError:
                self.refuse_if_taken()
                self._create("wb")
        except BaseException:
            self.__exit__()
            raise
        return self

    def _is_mine(self) -> bool | None:
        seen = self._look()
        return None if seen is None else seen[0] == self._mine

    def touch(self) -> None:
        """Give a sign of life. It may be called as often as one likes."""
        if (now := time.monotonic()) >= self._due:
            self._due = now + _TOUCH
            with suppress(OSError):
                os.utime(self._file)

    def confirm(self) -> None:
        """Raise if another run has taken the file over."""
        mine = self._is_mine()
        if mine is None:  # it was tidied away
            with suppress(FileExistsError):
                self._create("xb")
        if not (mine or self._is_mine()):
            raise InputError(f"another run has taken over the checkpoint {self.path}")

    def __exit__(self, *error: object) -> None:
        with uninterrupted(), suppress(OSError):
            _held.discard(self._token)
            if self._is_mine():
                self._file.unlink()
