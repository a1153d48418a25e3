"""Zip archives of tables."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from etec._base.errors import InputError
from etec._io.ensemble import of_usual_kind
from etec._io.options import Request
from etec._io.recognise import Member, as_members, is_zarr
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
        files, request.log.stated["table"] = named, None
    if not files:
        raise InputError("it is a zip archive with no files")
    return of_usual_kind(files, request)


def _is_archive(file: Member) -> bool:
    return file.path.is_file() and zipfile.is_zipfile(file.path) and file.format == "zip"


@contextmanager
def unpacked(files: list[Member], request: Request) -> Iterator[tuple[list[Member], bool]]:
    """The files, or those in them if they are archives; and whether these are passing copies."""
    if not _is_archive(files[0]):
        yield files, False
        return
    import tempfile

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        found = []
        for k, file in enumerate(files):
            folder = Path(scratch, f"{k}-{file.path.name}")
            if _is_archive(file):
                folder.mkdir()
                _extract(file.path, folder)
            found += _inside(folder, request.settled()) if folder.exists() else [file.path]
        yield as_members(found), True
