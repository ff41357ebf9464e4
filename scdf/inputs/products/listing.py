"""The files of a folder or an archive, in one form."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from scdf.errors import BadInput

MAX_MEMBERS = 100_000
MAX_METADATA_BYTES = 16 * 2**20
HEAD_BYTES = 1024
ZARR_MARKS = (".zgroup", ".zarray", "zarr.json")


@dataclass(frozen=True)
class Listing:
    """`hrefs` gives what GDAL opens for each relative name. A Zarr store counts as one file.

    `label` names it in messages, and `reader` gives at most so many bytes of a member.
    """

    label: str
    path: Path
    hrefs: Mapping[str, str]
    reader: Callable[[str, int], bytes]
    stores: frozenset[str] = frozenset()
    is_archive: bool = False

    def read(self, name: str) -> bytes:
        """A metadata file."""
        data = self.reader(name, MAX_METADATA_BYTES + 1)
        if len(data) > MAX_METADATA_BYTES:
            raise BadInput(
                f"{name} in {self.label} is over the limit of {MAX_METADATA_BYTES // 2**20} MiB "
                "for a product's metadata."
            )
        return data

    def is_markup(self, name: str) -> bool:
        """Whether a file begins with text that has tags in it."""
        text = self.reader(name, HEAD_BYTES).partition(b"\0")[0]
        return bool(re.search(rb"<[A-Za-z?!][\w:-]{2,}[\s>]", text))

    def only(self, names: Iterable[str]) -> Self:
        return replace(self, hrefs={name: self.hrefs[name] for name in names})


def is_clutter(name: str) -> bool:
    """Whether an operating system or a tool left the file there."""
    return any(part.startswith(".") or part in ("__MACOSX", "@eaDir") for part in name.split("/"))


def is_zarr(folder: Path) -> bool:
    return any(os.path.isfile(folder / mark) for mark in ZARR_MARKS)  # noqa: PTH113


def too_many(label: object) -> BadInput:
    return BadInput(f"{label} holds over {MAX_MEMBERS:,} files. Give the folder of one scene.")


def list_folder(folder: Path, *, deep: bool = True) -> Listing:
    hrefs, stores, seen, count = {}, set(), set(folder.resolve().parents), 0
    waiting = [folder]
    while waiting:
        current = waiting.pop()
        if (real := current.resolve()) in seen:
            continue  # a link that leads round in a circle
        seen.add(real)
        for path in _entries(current):
            if (count := count + 1) > MAX_MEMBERS:
                raise too_many(folder)
            name = path.relative_to(folder).as_posix()
            if path.is_dir() and not is_zarr(path):
                waiting += [path] * deep
            elif path.is_file() or path.is_dir() or not path.exists():  # a pipe would never end
                hrefs[name] = str(path)
                stores |= {name} if path.is_dir() else set()
    hrefs = dict(sorted(hrefs.items()))
    return Listing(str(folder), folder, hrefs, file_reader(folder), frozenset(stores))


def file_reader(folder: Path) -> Callable[[str, int], bytes]:
    def read(name: str, most: int) -> bytes:
        try:
            with (folder / name).open("rb") as file:
                return file.read(most)
        except OSError as error:
            raise BadInput(f"Cannot read {folder / name}: {error.strerror}.") from None

    return read


def _entries(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if not is_clutter(path.name)]
    except OSError as error:
        raise BadInput(f"Cannot read {folder}: {error.strerror}.") from None
