"""Telling an input from one that has taken its place since an earlier run."""

import hashlib
from pathlib import Path

from pydantic import BaseModel

from scdf.inputs.scenes import Scene
from scdf.outputs.source_records import fingerprint_of
from scdf.sources.gdal_names import file_behind, split_date
from scdf.sources.refs import fingerprint


class FileDigests(BaseModel):
    """The SHA-256 of local files, by path, each with the size and time at which it was taken."""

    known: dict[str, tuple[int, int, str]] = {}

    def of_file(self, path: Path) -> str:
        """Touching or moving a file does not change it. A folder's is that of its files."""
        try:
            if path.is_dir():
                return _digest([self.of_file(each) for each in sorted(path.iterdir())])
            status, name = path.stat(), ascii(str(path.absolute()))
            stamp = status.st_size, status.st_mtime_ns
            if self.known.get(name, ())[:2] != stamp:
                with path.open("rb") as file:
                    self.known[name] = (*stamp, hashlib.file_digest(file, "sha256").hexdigest())
        except OSError:  # reading it will say what is wrong
            return ""
        return self.known[name][2]

    def of_scene(self, scene: Scene) -> str:
        """By its files if they are local, and else by its item or by a few of its bytes."""
        assets = scene.item.assets if scene.item else {}
        hrefs = [assets[each.key].href if assets else scene.href for each in scene.main_layers]
        paths = [file_behind(split_date(href)[0]) for href in hrefs]
        if all(paths):
            return _digest([self.of_file(path) for path in dict.fromkeys(paths) if path])
        if scene.item and scene.is_stac:
            return fingerprint(scene.item)
        return _digest([fingerprint_of(scene.store, href) or "" for href in hrefs])


def _digest(parts: list[str]) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()
