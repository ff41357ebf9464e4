"""Subscriptions and their previews, as lines of text."""

from collections.abc import Iterable
from typing import Any

_Document = dict[str, Any]


def summaries(found: list[_Document]) -> list[str]:
    return [_summary(subscription) for subscription in found] or ["No subscriptions."]


def details(subscription: _Document) -> Iterable[str]:
    yield _summary(subscription)
    for pin in subscription["references"]:
        yield f"Reference{_of_tile(pin)}: {pin['id']}"
    for pin in subscription["rejected_references"]:
        yield f"Ruled out as the reference{_of_tile(pin)}: {pin['id']} ({pin['reason']})"
    for error in subscription["errors"]:
        items = f", {error['count']} items" if error["count"] > 1 else ""
        yield f"Error ({error['source']}{items}), at {error['time']}: {error['message']}"
    yield f"Its jobs: scdf jobs --subscription {subscription['id']}"
    yield from (link["href"] for link in subscription["links"] if link["rel"] == "results")


def pairs(preview: _Document) -> Iterable[str]:
    for pair in preview["pairs"]:
        aim = pair["reference"]["id"] if pair["reference"] else "the other dates"
        fate = f"({pair['skipped']})" if pair["skipped"] else f"to {aim}"
        yield f"{pair['moving']['id']} {fate}"
    more = " The catalog has more." if preview["more"] else ""
    yield f"Wanted: {len(preview['pairs'])} of the {preview['examined']} items examined.{more}"
    if any(pair["provisional"] for pair in preview["pairs"]):
        yield "A reference's pixels are checked before it is pinned, which may change the choice."
    if preview["warning"]:
        yield preview["warning"]


def _summary(subscription: _Document) -> str:
    state = "active" if subscription["health"] == "ok" else subscription["health"]
    watched = ",".join(subscription["request"]["collections"])
    counts = ", ".join(f"{n} {name}" for name, n in subscription["counts"].items() if n)
    owner = subscription["owner"] and f"({subscription['owner']})"
    parts = subscription["id"], subscription["name"], owner, state, watched
    return "  ".join([*filter(None, parts), counts or "no items yet"])


def _of_tile(pin: _Document) -> str:
    return f" of {pin['tile']}" if pin["tile"] else ""
