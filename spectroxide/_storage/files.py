"""Write files whole or not at all, and keep arrays in versioned archives without pickle."""

import errno
import io
import json
import os
import stat
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._version import __version__
from ..errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

ZIP = b"PK\x03\x04"  # how an archive begins


def _check_name(path: Any) -> None:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"path must be the name of a file, got {path!r:.60}")


def destination(path: PathLike) -> Path | None:
    """The file that writing to `path` replaces. None for a device or a pipe, which cannot be."""
    _check_name(path)
    target = Path(path)
    if target.is_dir() or os.fspath(path).endswith(os.sep):
        raise InputError(f"cannot write {path}: it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if target.exists() and not target.is_file():
        return None
    target = target.resolve()
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
    return target


def _flush(path: Path) -> None:
    with path.open("r+b") as stream:
        try:
            os.fsync(stream.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # not on this disk
                raise


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    target = destination(path)
    if target is None:
        yield Path(path)
        return
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield scratch
        _flush(scratch)  # the data must reach the disk before the name does
        with suppress(OSError):  # there is no such file yet, or its disk knows no permissions
            scratch.chmod(stat.S_IMODE(target.stat().st_mode))
        scratch.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(scratch)):  # a name that the user knows
            error.filename = str(path)
        raise
    finally:
        scratch.unlink(missing_ok=True)


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The whole of a file or pipe, unless it has more bytes than `limit`."""
    _check_name(path)
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder, not a file")
    with open(path, "rb") as stream:
        too_large = os.fstat(stream.fileno()).st_size > limit
        data = b"" if too_large else stream.read(limit + 1)  # a pipe has no size
    if too_large or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 10**6} MB")
    return data


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text."""
    with atomic(path) as scratch:
        scratch.write_bytes(text.encode())


def to_json(value: Any) -> str:
    """JSON for plain data and NumPy's arrays and numbers."""
    return json.dumps(value, default=lambda item: item.tolist())


def stamp(kind: str, version: int) -> dict[str, Any]:
    """The entries that say what a file is, and what wrote it."""
    return {
        "format": f"spectroxide.{kind}",
        "format_version": version,
        "package_version": __version__,
    }


def _foreign(path: PathLike, kind: str) -> InputError:
    return InputError(f"{path} is not a spectroxide {kind} file, or is damaged")


@contextmanager
def intact(path: PathLike) -> Iterator[None]:
    """Blame the file for any entry that is missing or malformed while the block takes it apart."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{path} is damaged: it has no entry {error}") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def check_stamp(path: PathLike, header: Any, kind: str, version: int) -> None:
    """Refuse a header unless its `stamp` is of this kind, and of format `version` or older."""
    try:
        found, found_version = header["format"], int(header["format_version"])
    except (KeyError, TypeError, ValueError):
        raise _foreign(path, kind) from None
    if found != f"spectroxide.{kind}":
        raise InputError(f"{path} holds a {found}, not a spectroxide.{kind}")
    if found_version > version:
        raise InputError(
            f"{path} has format version {found_version}, and this spectroxide reads up to "
            f"{version}: upgrade the package"
        )


def write_archive(
    path: PathLike, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write a NumPy ``.npz`` archive whose entry ``header`` is JSON that says what it is."""
    text = to_json({**stamp(kind, version), **header})
    with atomic(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, header=np.array(text), **arrays)


def archive_kind(path: PathLike) -> str | None:
    """The kind that an archive claims: "" if it is damaged or foreign, None if it is no archive."""
    if not os.path.isfile(path):  # looking into a pipe would use it up
        return None
    with open(path, "rb") as stream:
        if stream.read(len(ZIP)) != ZIP:
            return None
        stream.seek(0)
        try:
            with np.load(stream, allow_pickle=False) as archive:
                return json.loads(archive["header"].item())["format"].removeprefix("spectroxide.")
        except Exception:  # `read_archive` says what is wrong
            return ""


def read_archive(
    path: PathLike, kind: str, version: int, data: bytes | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and arrays of an archive of this kind, of format `version` or older.

    `data` is its content, if that has been read already.
    """
    with open(path, "rb") if data is None else io.BytesIO(data) as stream:
        try:
            with np.load(stream, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(arrays.pop("header").item())
        except Exception:  # zipfile, zlib, NumPy and JSON each fail in ways of their own
            raise _foreign(path, kind) from None
    check_stamp(path, header, kind, version)
    return header, arrays
