"""The files that make one scene, in a folder that may hold many."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class FileGroup:
    """Either the `files` of a product's bands, or one `image` and its `companions`.

    Attributes:
        id: The scene's name, unless its metadata gives a better one.
        files: Every raster's path. With an `image`, that comes first.
        image: The asset key of the one image. None if the names tell the keys, as bands' do.
        companions: The asset key and the kind, such as "mask", of each other file by its path.
        metadata: The paths of the files beside them that may describe them.
    """

    id: str
    files: tuple[str, ...]
    image: str | None = None
    companions: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    metadata: tuple[str, ...] = ()

    @property
    def path(self) -> Path:
        """The file by which the scene is known."""
        return Path(self.files[0])
