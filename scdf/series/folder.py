"""The folder of a series, and what it remembers from one run to the next."""

import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from scdf.errors import BadInput
from scdf.inputs.masks.vectors import LAYER_MARK
from scdf.inputs.scenes import Scene
from scdf.options import JobOptions
from scdf.outputs.scratch import scratch_in
from scdf.redaction import public_href
from scdf.series.gathering.names import Names
from scdf.series.records import Frame, Record
from scdf.series.shelf import FolderShelf
from scdf.series.versions import FileDigests
from scdf.sources.gdal_names import file_behind

COLLECTION_FILE, TABLE_FILE, REPORT_FILE = "collection.json", "shifts.csv", "report.html"
WORK_FOLDER = ".series"


class Entry(BaseModel):
    """A date that some run was given: its key in the series, and how the gathering knew it."""

    key: str
    id: str
    identity: str
    href: str


class Manifest(Record):
    """What the results were made with, and the `dates` by the names of their folders."""

    folder = "manifest"

    settings: dict[str, Any] = Field(default_factory=dict)
    dates: dict[str, Entry] = Field(default_factory=dict)
    digests: FileDigests = FileDigests()


class SeriesFolder:
    """The results are at `path`, and the work that later runs build on is on its `shelf`."""

    def __init__(self, path: Path) -> None:
        self.path, self.shelf = path, FolderShelf(path / WORK_FOLDER)
        try:
            found = Manifest.find(self.shelf) if path.is_dir() else None
        except (OSError, ValidationError):
            raise BadInput(
                f"{self.shelf.folder} cannot be read, so {path} cannot be added to. "
                "Choose another folder."
            ) from None
        for name in () if found else (COLLECTION_FILE, TABLE_FILE, REPORT_FILE):
            if os.path.lexists(path / name):
                raise BadInput(
                    f"{path / name} is in the way, and is not part of a series that can be added "
                    "to. Move it, or choose another folder."
                )
        self.manifest = found or Manifest()

    @property
    def names(self) -> Names:
        """The ID and the folder that each earlier date has."""
        return {entry.identity: (entry.id, name) for name, entry in self.manifest.dates.items()}

    @property
    def placed(self) -> set[str]:
        """The keys of the dates that earlier runs gave a place."""
        return set((Frame.find(self.shelf) or Frame()).placed)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out, and clear away what a killed one left."""
        with scratch_in(self.shelf.folder) as own, (self.shelf.folder / "lock").open("w") as lock:
            if sys.platform != "win32":
                import fcntl

                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise BadInput(f"Another run is writing {self.path}. Let it end.") from None
                except OSError:  # some network file systems have no locks
                    pass
            self.manifest = Manifest.find(self.shelf) or self.manifest
            for name in (*self.manifest.dates, WORK_FOLDER):
                for scratch in (self.path / name).glob("**/.scdf-*"):
                    if scratch != own:
                        shutil.rmtree(scratch, ignore_errors=True)
            yield

    def agree_on(self, options: JobOptions, references: Sequence[Scene]) -> None:
        """Refuse other `options` or `references` than the results have. With none, start anew."""
        digests, settings = self.manifest.digests, options.model_dump(mode="json")
        settings["reference"] = [digests.of_scene(scene) for scene in references] or None
        for name in ("mask", "reference_mask"):
            settings[name] = settings[name] and self._version_of_mask(settings[name])
        before = self.manifest.settings
        changed = [name for name, value in settings.items() if before.get(name, value) != value]
        if changed and self.placed:
            name = changed[0]
            was = f"another {name.replace('_', ' ')}, or one that has changed since"
            if before[name] is None:
                was = f"no {name} given"
            elif name not in ("reference", "mask", "reference_mask"):
                was = f"{name} {json.dumps(before[name])}"
            elif settings[name] is None:
                was = f"a {name.replace('_', ' ')}"
            raise BadInput(
                f"The series in {self.path} was aligned with {was}. To add to it, give the same "
                f"{name} as then. To align with other options, choose another folder."
            )
        if changed:
            for kind in self.shelf.folder.iterdir():
                if kind.name != Manifest.folder and not kind.name.startswith("."):
                    with suppress(NotADirectoryError):
                        shutil.rmtree(kind)
        self.manifest.settings = settings

    def _version_of_mask(self, mask: str | dict[str, Any]) -> str:
        if not isinstance(mask, str):
            return hashlib.sha256(json.dumps(mask, sort_keys=True).encode()).hexdigest()
        name, _, layer = mask.partition(LAYER_MARK)
        path = file_behind(name)
        return f"{self.manifest.digests.of_file(path)} {layer}" if path else public_href(mask)
