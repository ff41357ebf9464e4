"""A result's files, checked and put in a folder beside their item."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import pystac

from scdf_client.errors import ApiError

_ITEM_FILE = "item.json"
_SHA256_MULTIHASH = "1220"
_WORTH_RESUMING = 1_000_000  # bytes


def save_result(
    item: pystac.Item,
    folder: Path,
    keys: Iterable[str] | None,
    fetch: Callable[[str, int], Iterator[bytes]],
) -> pystac.Item:
    """The item is written last, so a folder that has one has its files."""
    document = json.loads(json.dumps(item.to_dict(transform_hrefs=False)))
    assets = document["assets"]
    keys = list(assets) if keys is None else list(dict.fromkeys(keys))
    if unknown := [key for key in keys if key not in assets]:
        raise ValueError(f"{item.id} has no asset {unknown[0]!r}. It has: {', '.join(assets)}.")
    names = {key: _file_name(assets[key]["href"]) for key in keys}
    if len({_ITEM_FILE, *(name.lower() for name in names.values())}) <= len(names):
        raise ValueError(f"Two files of {item.id} have one name, so no folder can hold them.")
    item_path = folder / _ITEM_FILE
    missing = [key for key in keys if not _is_whole(folder / names[key], assets[key])]
    _check_room(item.id, item_path, [folder / names[key] for key in missing])
    folder.mkdir(parents=True, exist_ok=True)
    for key, name in names.items():
        if key in missing:
            _save(partial(fetch, assets[key]["href"]), folder / name, assets[key])
        assets[key]["href"] = f"./{name}"
    # With these, pystac would call the service to read or write the copy.
    served = ("self", "root", "parent")
    document["links"] = [link for link in document["links"] if link["rel"] not in served]
    _save(lambda _: [json.dumps(document, indent=2).encode()], item_path, {})
    return pystac.Item.from_file(item_path.absolute())


def _check_room(item_id: str, item_path: Path, wanted: list[Path]) -> None:
    """Only what an earlier download of this item left may be replaced."""
    earlier: dict[str, Any] = {}
    if item_path.exists():
        with suppress(ValueError, LookupError, TypeError):
            saved = json.loads(item_path.read_bytes())
            earlier = saved["assets"] if saved["id"] == item_id else {}
        if not earlier:
            advice = "Give each result its own folder."
            raise FileExistsError(f"{item_path.parent} holds another item. {advice}")
    own = {asset.get("href") for asset in earlier.values()}
    for path in wanted:
        if os.path.lexists(path) and f"./{path.name}" not in own:
            raise FileExistsError(f"{path} is in the way. Move it, or choose another folder.")


def _file_name(href: str) -> str:
    name = unquote(urlsplit(href).path.rpartition("/")[2])
    if name in ("", ".", "..") or not name.isprintable() or set(name) & set("/\\:"):
        raise ValueError(f"{name!r} cannot be the name of a file.")
    return name


def _is_whole(path: Path, asset: dict[str, Any]) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return asset.get("file:checksum") == _SHA256_MULTIHASH + digest


def _save(read_from: Callable[[int], Iterable[bytes]], path: Path, asset: dict[str, Any]) -> None:
    """A download that breaks off leaves a hidden part, which is named for its checksum."""
    checksum = asset.get("file:checksum", "")
    can_be_checked = checksum.startswith(_SHA256_MULTIHASH)
    mark = hashlib.sha256(f"{path.name} {checksum}".encode()).hexdigest()[:16]
    part = path.with_name(f".{mark}.part")
    try:
        with part.open("ab" if can_be_checked else "wb") as file:
            file.writelines(read_from(file.tell()))
    except BaseException:
        if part.exists() and not (can_be_checked and part.stat().st_size >= _WORTH_RESUMING):
            part.unlink()
        raise
    try:
        if can_be_checked and not _is_whole(part, asset):
            raise ApiError(f"{path.name} does not match its checksum. Try again.", "corrupt")
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
