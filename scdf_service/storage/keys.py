"""Names that are safe in a path, an S3 key and a URL alike."""

import re
from unicodedata import combining, normalize

from scdf_service.errors import BadInput

_LONGEST_SEGMENT = 255
_LONGEST_KEY = 900


def safe_name(text: str) -> str:
    """The text as a portable file name or ID. Different texts can share one."""
    unaccented = "".join(c for c in normalize("NFKD", text) if not combining(c))
    return re.sub(r"[^A-Za-z0-9_.-]|^[.-]", "_", unaccented)[:120] or "_"


def checked(key: str) -> str:
    """The key itself, if it stays below whatever it is joined to."""
    escapes = "\\" in key or not key.isprintable() or {"", ".", ".."} & set(key.split("/"))
    if (
        escapes
        or len(key.encode()) > _LONGEST_KEY
        or max(map(len, key.encode().split(b"/"))) > _LONGEST_SEGMENT
    ):
        raise no_such_file(key)
    return key


def no_such_file(key: str) -> BadInput:
    return BadInput(f"No result file is named {key!r}.", code="not_found")
