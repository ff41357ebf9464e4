"""Where the stages of a series leave their work for one another."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from scdf.outputs.scratch import draft_of


class Shelf(Protocol):
    """Bytes by name. A name is a relative path of letters, digits, `_`, `.`, `-` and `/`."""

    def get(self, name: str) -> bytes | None:
        """What was last put under `name`, or None."""

    def put(self, name: str, content: bytes) -> None:
        """Store `content` whole or not at all, in place of anything under that `name`."""


@dataclass(frozen=True)
class FolderShelf:
    """A shelf of files below `folder`."""

    folder: Path

    def get(self, name: str) -> bytes | None:
        try:
            return (self.folder / name).read_bytes()
        except FileNotFoundError:
            return None

    def put(self, name: str, content: bytes) -> None:
        with draft_of(self.folder / name) as draft:
            draft.write_bytes(content)


@dataclass(frozen=True)
class MemoryShelf:
    """A shelf for a few dates, which lasts as long as the process."""

    contents: dict[str, bytes] = field(default_factory=dict)

    def get(self, name: str) -> bytes | None:
        return self.contents.get(name)

    def put(self, name: str, content: bytes) -> None:
        self.contents[name] = content
