"""One acquisition that is listed more than once: reprocessed, or in tiles that overlap."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from datetime import timedelta

import shapely
from shapely.geometry.base import BaseGeometry

from scdf.series.gathering.acquisition import Acquisition, LeftOut

# Catalogs date a Sentinel or Landsat scene by different moments of its pass, which lasts less.
_ONE_PASS = timedelta(minutes=45)
# A scene that adds less of the ground than this is not worth a step in time of its own.
_NEW_GROUND = 0.02
_TILE_IN_NAME = re.compile(r"(?<![A-Z0-9])T(\d\d[A-Z]{3})(?![A-Z0-9])|_L[12]\w\w_(\d{6})_")


def without_repeats(
    acquisitions: Sequence[Acquisition], area: BaseGeometry | None, settled: Set[str]
) -> tuple[list[Acquisition], list[LeftOut]]:
    """Of each pass, the newest version of the scenes that are needed to cover `area`.

    Tiles that each hold a part of the ground are all kept. So is whatever is in doubt, and
    whatever has a key among the `settled`, which an earlier run has aligned.
    """
    tiles = Counter(map(_tile, acquisitions))
    left_out: dict[str, LeftOut] = {}
    passes = list(_passes(acquisitions))
    undated = len(acquisitions) - sum(map(len, passes))
    # Whoever gives nothing but one pass means to align its scenes to each other.
    for scenes in passes if len(passes) + undated > 1 else ():
        left_out |= _redundant(scenes, area, tiles, settled) if scenes[1:] else {}
    return [each for each in acquisitions if each.key not in left_out], list(left_out.values())


def _passes(acquisitions: Sequence[Acquisition]) -> Iterator[list[Acquisition]]:
    scenes: list[Acquisition] = []
    dated = [each for each in acquisitions if each.time]
    for each in sorted(dated, key=lambda each: (each.platform or "", each.time)):
        if scenes and not _same_pass(scenes[0], each):
            yield scenes
            scenes = []
        scenes.append(each)
    if scenes:
        yield scenes


def _same_pass(first: Acquisition, later: Acquisition) -> bool:
    assert first.time and later.time
    if not (first.platform and first.platform == later.platform):
        return False
    # An agile satellite can look at one place twice in a minute.
    sweeps = first.platform.startswith(("Sentinel", "Landsat"))
    is_near = later.time - first.time <= (_ONE_PASS if sweeps else timedelta(0))
    return is_near and bool(first.footprint and later.footprint)


def _redundant(
    scenes: Sequence[Acquisition],
    area: BaseGeometry | None,
    tiles: Counter[str | None],
    settled: Set[str],
) -> dict[str, LeftOut]:
    whole = shapely.union_all([each.footprint for each in scenes])
    whole = whole & area if area else whole
    if not whole.area:
        return {}

    def rank(each: Acquisition) -> tuple[object, ...]:
        share = (whole & each.footprint).area / whole.area
        lacks = round((1 - share) / (2 * _NEW_GROUND))
        # One tile throughout keeps the series in one CRS.
        return each.key in settled, -lacks, tiles[_tile(each)], each.processed

    kept: list[Acquisition] = []
    left_out = {}
    for each in sorted(scenes, key=rank, reverse=True):
        covered = shapely.union_all([other.footprint for other in kept])
        ground = whole & each.footprint
        if not kept or each.key in settled or (ground - covered).area > _NEW_GROUND * ground.area:
            kept.append(each)
            continue
        rival = max(kept, key=lambda other: (ground & other.footprint).area)
        if _tile(rival) != _tile(each):
            reason = f"{rival.id}, from the same pass, covers its part of the area."
        elif rival.processed > each.processed:
            reason = f"{rival.id} is a newer processing of the same acquisition."
        elif rival.processed < each.processed:
            why = "was aligned earlier" if rival.key in settled else "covers more of the area"
            reason = f"{rival.id} is the same acquisition, and {why}."
        else:
            continue  # nothing says that they are one
        left_out[each.key] = LeftOut(each.id, each.time, reason)
    return left_out


def _tile(acquisition: Acquisition) -> str | None:
    properties = acquisition.item.properties if acquisition.item else {}
    if code := properties.get("s2:mgrs_tile") or properties.get("grid:code"):
        return str(code).removeprefix("MGRS-")
    if row := properties.get("landsat:wrs_row"):
        return f"WRS2-{properties.get('landsat:wrs_path')}{row}"
    named = _TILE_IN_NAME.search(acquisition.id)
    return (named[1] or f"WRS2-{named[2]}") if named else None
