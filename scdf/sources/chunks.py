"""What every kind of storage returns for a read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Chunk:
    """Some bytes of a file, with the whole file's size and a tag that changes when it does."""

    data: bytes
    file_size: int
    version: str | None = None
    is_stamped_now: bool = False  # the tag is the time of the answer, as some servers always say

    def is_of_same_file(self, other: "Chunk") -> bool:
        says_nothing = self.is_stamped_now and other.is_stamped_now
        return self.file_size == other.file_size and (self.version == other.version or says_nothing)


@dataclass(frozen=True)
class Body:
    """A whole document, and where it was found after any redirects."""

    data: bytes
    href: str
