"""Zip archives of tables."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from etec._base.errors import InputError
from etec._io.ensemble import of_usual_kind
from etec._io.options import IsField, Request
from etec._io.recognise import format_of, is_zarr
from etec._io.streams import FREE_BYTES, require_modest_zip

MOST_MEMBERS = 100_000


def _extract(path: Path, folder: Path) -> None:
    require_modest_zip(path, FREE_BYTES)
    with zipfile.ZipFile(path) as archive:
        if len(archive.infolist()) > MOST_MEMBERS:
            raise InputError(f"it holds over {MOST_MEMBERS:,} files, which is the limit; unpack it")
        try:
            archive.extractall(folder)  # which keeps every name inside the folder
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise InputError(f"the zip archive is damaged: {error}") from None
        except (RuntimeError, NotImplementedError):
            raise InputError("it is encrypted, or packed in a rare way; unpack it") from None


def _inside(folder: Path, request: Request) -> list[Path]:
    def is_shown(path: Path) -> bool:
        return not any(
            part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts
        )

    if stores := [path for path in (folder, *folder.iterdir()) if is_zarr(path)]:
        return stores
    files = [path for path in folder.rglob("*") if path.is_file() and is_shown(path)]
    if request.table is not None and (named := [p for p in files if p.name == request.table]):
        files, request.table = named, None
    if not files:
        raise InputError("it is a zip archive with no files")
    return of_usual_kind(files, request)


def _is_archive(path: Path) -> bool:
    return path.is_file() and zipfile.is_zipfile(path) and format_of(path) == "zip"


@contextmanager
def unpacked(paths: list[Path], request: Request) -> Iterator[tuple[list[Path], bool]]:
    """The files, or those in them if they are archives; and whether these are passing copies."""
    if not _is_archive(paths[0]):
        yield paths, False
        return
    import tempfile

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        request.on_demand, found = False, []
        for k, path in enumerate(paths):
            folder = Path(scratch, f"{k}-{path.name}")
            if _is_archive(path):
                folder.mkdir()
                _extract(path, folder)
            found += _inside(folder, request) if folder.exists() else [path]
        try:
            yield found, True
        except IsField:
            raise InputError("it holds a velocity field; unpack it") from None
