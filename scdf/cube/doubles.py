"""Several results of one scene, which a cube would merge into one time step."""

import logging
from collections.abc import Sequence

import pystac
from shapely.geometry import shape

log = logging.getLogger(__name__)

OLDER, NEWER = ("predecessor-version",), ("successor-version", "latest-version")


def newest(results: list[pystac.Item]) -> list[pystac.Item]:
    """Without those that another of them replaces, since pgstac and buckets list every version."""
    given = {result.id for result in results}
    # An item that was saved before it was deprecated does not know of its successor.
    older = {name for result in results for name in _linked(result, OLDER)}
    return [r for r in results if r.id not in older and not given & _linked(r, NEWER)] or results


def warn_of_rivals(results: Sequence[pystac.Item]) -> None:
    """Say so, once, if the same ground of one scene was aligned to two different things."""
    first: dict[tuple[str, str], pystac.Item] = {}
    for result in results:
        collection, scene = (
            result.properties.get(f"coreg:moving_{n}") for n in ("collection", "id")
        )
        if not (collection and scene and result.geometry):
            continue
        rival = first.setdefault((collection, scene), result)
        if _frame(rival) != _frame(result) and _overlap(rival, result):
            log.warning(
                "%s was aligned both to %s (%s) and to %s (%s), so this cube may not stand still. "
                "Give the results of one series or one reference.",
                *(scene, _frame(rival), rival.id, _frame(result), result.id),
            )
            return


def _linked(result: pystac.Item, rels: tuple[str, ...]) -> set[str]:
    hrefs = (str(link.target) for link in result.links if link.rel in rels)
    return {href.rpartition("/")[2].removesuffix(".json") for href in hrefs} - {result.id}


def _frame(result: pystac.Item) -> str | None:
    if series := (result.properties.get("coreg:parameters") or {}).get("series"):
        return series.get("reference") or "the mean position of a series"
    return result.properties.get("coreg:reference_id")


def _overlap(one: pystac.Item, other: pystac.Item) -> bool:
    """By more than the rims of neighbouring areas do."""
    grounds = [shape(item.geometry or {}).buffer(0) for item in (one, other)]
    return (grounds[0] & grounds[1]).area > 0.5 * min(ground.area for ground in grounds)
