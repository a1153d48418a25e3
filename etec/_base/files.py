"""Atomic writes."""

from __future__ import annotations

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

MAGIC = b"\x89etec\r\n\x1a"  # the start of a saved file
PathLike = str | os.PathLike[str]


def _own_stream(path: PathLike) -> int | None:
    """The descriptor of this process that the path stands for, as /dev/stdout does."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", os.path.abspath(path))
    for descriptor in [int(numbered[1])] if numbered else (1, 2):
        with suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


@contextmanager
def _appending(descriptor: int, suffix: str) -> Iterator[Path]:
    """Opening the stream by its name would empty a log that it goes to."""
    import shutil
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        temporary = Path(folder, f"output{suffix}")
        yield temporary
        with temporary.open("rb") as source, open(descriptor, "wb", closefd=False) as stream:
            sys.stdout.flush()
            shutil.copyfileobj(source, stream)


@contextmanager
def _swapping(target: Path) -> Iterator[Path]:
    temporary = target.with_name(f".{target.stem}.{os.urandom(4).hex()}{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a temporary file, with the same suffix, that takes the path's place on success."""
    target = Path(path)
    try:
        if (descriptor := _own_stream(path)) is not None:
            with _appending(descriptor, target.suffix) as temporary:
                yield temporary
        elif target.exists() and not target.is_file() and not target.is_dir():
            yield target  # a pipe or a device must be written to, not replaced
        else:
            with _swapping(target.resolve()) as temporary:
                yield temporary
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
