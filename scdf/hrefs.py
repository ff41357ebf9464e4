"""What kind of place an href names."""

import os
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from unicodedata import combining, normalize
from urllib.parse import unquote, urljoin, urlsplit

__all__ = ["absolute", "host_matches", "is_http", "local_path", "scheme_of", "suffix_of"]

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)://", re.IGNORECASE)
_DEFAULT_PORTS = {"http": 80, "https": 443}


def scheme_of(href: str) -> str:
    """The URL scheme in lower case, or nothing for a path."""
    found = _SCHEME.match(href)
    return found[1].lower() if found else ""


def is_http(href: str) -> bool:
    return scheme_of(href) in _DEFAULT_PORTS


def local_path(href: str) -> Path | None:
    """The file that a path or `file:` URL names."""
    match scheme_of(href):
        case "":
            return Path(href)
        case "file":
            return Path(unquote(href[len("file://") :].removeprefix("localhost")))
    return None


def suffix_of(href: str) -> str:
    """The file name's extension in lower case. Only in an HTTP URL do `?` and `#` end the name."""
    name = re.split(r"[?#]", href)[0] if is_http(href) else href
    return Path(name).suffix.lower()


def safe_name(text: str) -> str:
    """The text as a portable file name or ID. Different texts can share one."""
    unaccented = "".join(c for c in normalize("NFKD", text) if not combining(c))
    return re.sub(r"[^A-Za-z0-9_.-]|^[.-]", "_", unaccented)[:120] or "_"


def absolute(href: str, base: str) -> str:
    """An href found in the document at `base`, made to stand alone."""
    if scheme_of(href):
        return href
    if is_http(base):
        try:
            return urljoin(base, href)
        except ValueError:  # a malformed host, which is reported if it is ever read
            return f"{scheme_of(base)}:{href}"
    if (document := local_path(base)) is None:
        scheme, _, rest = base.partition("://")
        return f"{scheme}://{os.path.normpath(Path(rest).parent / href)}"
    # Catalogs on disk are written both with and without percent-encoding.
    literal, decoded = (document.absolute().parent / name for name in (href, unquote(href)))
    use_decoded = literal != decoded and not os.path.lexists(literal) and os.path.lexists(decoded)
    return os.path.normpath(decoded if use_decoded else literal)


def host_matches(href: str, patterns: Iterable[str]) -> bool:
    """Whether the URL is on one of: `host`, `host:port`, `*.domain`, or a URL's host and port."""
    if not scheme_of(href):
        return False
    import httpx  # slow to import, and a local job has no URL

    try:
        url = httpx.URL(href)
    except (httpx.InvalidURL, ValueError):
        return False
    port = url.port or _DEFAULT_PORTS.get(url.scheme)
    for pattern in patterns:
        allowed = urlsplit(pattern if scheme_of(pattern) else f"//{pattern}")
        allowed_port = allowed.port or _DEFAULT_PORTS.get(allowed.scheme, port)
        if allowed_port == port and fnmatchcase(url.host, allowed.hostname or ""):
            return True
    return False
