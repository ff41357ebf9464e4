"""What every kind of storage returns for a read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Chunk:
    """Some bytes of a file, with the whole file's size and a tag that changes when it does."""

    data: bytes
    file_size: int
    version: str | None = None
    modified: str | None = None  # a weaker sign, for a server that gives no tag


@dataclass(frozen=True)
class Body:
    """A whole document, and where it was found after any redirects."""

    data: bytes
    href: str
