"""Telling by their names which of many rasters are dates, and which belong to one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from scdf.inputs.file_group import FileGroup
from scdf.inputs.products.dates import time_in_name
from scdf.inputs.products.naming import Name, natural_order
from scdf.inputs.scenes import PLAIN_KEY
from scdf.series.gathering.kinds import kinds_of, words_in

_METADATA = re.compile(r"(?i)(.*?)_?(?:MTL\.(?:txt|xml|json)|metadata\.json)|MTD_MSIL\w\w\.xml")


@dataclass
class _Group:
    images: list[Name]
    others: list[Name] = field(default_factory=list)

    def __post_init__(self) -> None:
        first = self.images[0]
        self.path, self.day = Path(first.path), _day(first)
        self.words = set(words_in(self.path.stem)) - set(
            words_in(first.key) if _is_band(first) else ()
        )


def grouped(
    rasters: Sequence[str], others: Sequence[str] = (), *, are_named: bool = False
) -> tuple[list[FileGroup | str], list[str]]:
    """The scenes that the rasters make, and the rasters that belong to none.

    Among the `others`, each scene of several bands finds its provider's metadata. Of rasters
    that `are_named` one by one, only a mask can belong to no scene.
    """
    names = kinds_of(rasters)
    kinds = [("band", "unknown"), ("ancillary",), ("picture",), ("mask",)]
    leading = next((k for k in kinds if any(name.kind in k for name in names)), ())
    groups = _groups([name for name in names if name.kind in leading])
    strays = []
    for name in (name for name in names if name.kind not in leading):
        if owner := _owner(name, groups):
            owner.others.append(name)
        elif name.kind != "mask" and (are_named or _day(name)):
            groups.append(_Group([name]))
        else:
            strays.append(name.path)
    has_bands = any(_is_band(g.images[0]) and (g.images[1:] or g.others) for g in groups)
    metadata = [path for path in others if _METADATA.fullmatch(Path(path).name)]
    order = {path: at for at, path in enumerate(rasters)}
    groups.sort(key=lambda group: order[group.images[0].path])
    return [_scene(group, has_bands, metadata) for group in groups], strays


def _groups(names: Sequence[Name]) -> list[_Group]:
    """The bands of each scene, and with them whatever carries the scene's dated name."""
    scenes: dict[object, list[Name]] = defaultdict(list)
    prefixes = {
        (Path(name.path).parent, name.prefix): name.scene
        for name in names
        if _is_band(name) and time_in_name(name.prefix)
    }
    for name in sorted(names, key=lambda name: (not _is_band(name), natural_order(name.key))):
        path = Path(name.path)
        if name.kind == "ancillary":
            scenes[path.parent, name.scene].append(name)
        elif _is_band(name):
            scenes[name.scene].append(name)
        else:
            starts = ((path.parent, path.stem[:end]) for end in range(len(path.stem)))
            scenes[next((prefixes[s] for s in starts if s in prefixes), path)].append(name)
    groups = [_Group(images) for images in scenes.values()]
    banded = [group for group in groups if _is_band(group.images[0])]
    plain = [group for group in groups if not _is_band(group.images[0])]
    # Beside a1 and a2, b1 and b2 are images too, and not the bands of one.
    is_alone = len(banded) == 1 and not banded[0].day
    if is_alone and any(group.path.parent == banded[0].path.parent for group in plain):
        return plain + [_Group([name]) for name in banded[0].images]
    return groups


def _owner(name: Name, groups: Sequence[_Group]) -> _Group | None:
    path, day = Path(name.path), _day(name)
    words = set(words_in(path.stem))
    beside = [group for group in groups if group.path.parent == path.parent]
    if day:
        likely = [group for group in groups if group.day == day]
    else:
        likely = [group for group in groups if group.words and group.words <= words]
    if len(beside) == 1 and not (day and beside[0].day not in (None, day)):
        likely += beside

    def closeness(group: _Group) -> tuple[bool, int, int]:
        return group.path.parent == path.parent, len(group.words & words), -len(group.words)

    best = max(likely, key=closeness, default=None)
    is_tied = best and any(g is not best and closeness(g) == closeness(best) for g in likely)
    return None if is_tied else best


def _scene(group: _Group, has_bands: bool, metadata: Sequence[str]) -> FileGroup | str:
    first, files = group.images[0], tuple(name.path for name in (*group.images, *group.others))
    if group.images[1:] or (_is_band(first) and group.others):
        name = re.sub(rf"[_. -]?{re.escape(first.key)}.*", "", group.path.stem)
        name = name or re.sub(r"^R\d+m$", "", group.path.absolute().parent.name)
        own = tuple(path for path in metadata if _describes(Path(path), group.path))
        return FileGroup(name or group.path.absolute().parent.parent.name, files, metadata=own)
    # A date that lacks its other bands must still give this one the key that it has elsewhere.
    key = first.key if has_bands and _is_band(first) else PLAIN_KEY
    companions: dict[str, tuple[str, str]] = {}
    for other in group.others:
        own_words = [word for word in words_in(Path(other.path).stem) if word not in group.words]
        is_known = other.key and not re.search(r"\d{4}", other.key) and other.kind != "mask"
        label = other.key if is_known or not other.scene else "_".join(own_words) or "mask"
        while label in (key, *(taken for taken, _ in companions.values())):
            label += "_"
        companions[other.path] = label, other.kind
    if key == PLAIN_KEY and not companions:
        return first.path
    return FileGroup(group.path.stem, files, key, companions)


def _describes(file: Path, raster: Path) -> bool:
    found = _METADATA.fullmatch(file.name)
    prefix = found[1] if found and found[1] else ""
    return file.parent == raster.parent and raster.name.startswith(prefix)


def _is_band(name: Name) -> bool:
    return name.kind == "band"


def _day(name: Name) -> date | None:
    time = time_in_name(Path(name.path).name)
    return time.date() if time else None
