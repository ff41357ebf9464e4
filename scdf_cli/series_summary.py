"""A series, or what a dry run found, in a few figures: for a program or for a person."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

from scdf_cli.failures import plain

if TYPE_CHECKING:
    from scdf.series.gathering.acquisition import Gathered
    from scdf.series.summary import SeriesSummary

_MOST_LISTED = 5
_OF_A_DATE = (
    *("id", "datetime", "verdict", "reason", "sensor", "orbit"),
    *("east_m", "north_m", "uncertainty_m", "misclosure_m"),
)


def summary_of(series: "SeriesSummary", folder: Path) -> dict[str, Any]:
    from scdf.series.cautions import cautions_about

    uncertainties = [date.uncertainty_m for date in series.aligned if date.uncertainty_m]
    return {
        "aligned": len(series.aligned),
        "declined": len(series.dates) - len(series.aligned),
        "reference": series.reference,
        "pixel_m": series.pixel_m,
        "jitter_before_m": series.jitter_before_m,
        "jitter_after_m": series.jitter_after_m,
        "uncertainty_m": median(uncertainties) if uncertainties else None,
        "seams": list(map(asdict, series.seams)),
        "warnings": [*cautions_about(series, folder), *series.notes],
        "collection": str(folder / "collection.json"),
        "shifts": str(folder / "shifts.csv"),
        "report": str(folder / "report.html"),
        "dates": [
            _facts(date, _OF_A_DATE)
            | {"item": date.item_id and str(folder / date.item_id / "item.json")}
            for date in series.dates
        ],
    }


def in_words(summary: dict[str, Any]) -> str:
    dates = summary["dates"]
    partial = sum(date["verdict"] == "partial" for date in dates)
    counts = {"verified": summary["aligned"] - partial, "partial": partial}
    counts["declined"] = summary["declined"]
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)
    fixed = f"{summary['reference']}, held fixed"
    lines = [
        f"aligned {summary['aligned']} of {len(dates)} images: {verdicts}",
        f"frame     {fixed if summary['reference'] else 'the mean position of the images'}",
        *_figures(summary),
    ]
    moved = [date for date in dates if date["verdict"] != "declined"]
    for date in moved if len(moved) <= _MOST_LISTED else ():
        lines.append(
            "shift     {id}: {east_m:+z.2f} m east, {north_m:+z.2f} m north".format_map(date)
        )
    declined = [date for date in dates if date["verdict"] == "declined"]
    for date in declined[:_MOST_LISTED]:
        # Of several, the first sentence will do.
        reason = (
            re.split(r"(?<=\.) (?=[A-Z])", date["reason"])[0] if declined[1:] else date["reason"]
        )
        lines.append(f"declined  {date['id']}: {reason}")
    if more := len(declined[_MOST_LISTED:]):
        lines.append(f"declined  {more} more, whose reasons are in the table and the report")
    lines += [f"warning   {warning}" for warning in summary["warnings"]]
    lines += [
        f"result    {summary['collection']}",
        f"table     {summary['shifts']}",
        f"report    {summary['report']}",
        f"cube      scdf.load({str(Path(summary['collection']).parent)!r}), in Python",
    ]
    return "\n".join(map(plain, lines))


def _figures(summary: dict[str, Any]) -> list[str]:
    def length(name: str) -> str:
        return f"{summary[name]:.2f} m ({summary[name] / summary['pixel_m']:.3f} px)"

    if summary["jitter_before_m"] is None:
        return []
    after = "with no loop of links to check it after"
    after = after if summary["jitter_after_m"] is None else f"{length('jitter_after_m')} after"
    lines = [f"jitter    {length('jitter_before_m')} before, {after}"]
    if summary["uncertainty_m"] is not None:
        lines.append(f"good to   {length('uncertainty_m')} nine times in ten, on the median date")
    return lines


def listing_of(
    series: "Gathered", sizes: Sequence[int | None], of_reference: int
) -> dict[str, Any]:
    """What a dry run found. `sizes` are the bytes to be read of each scene.

    `of_reference` are those of a reference that is not among them.
    """
    names = ("id", "time", "sensor", "orbit", "cloud_cover")
    return {
        "scenes": [
            _facts(each, names) | {"bytes": size}
            for each, size in zip(series.acquisitions, sizes, strict=True)
        ],
        "left_out": [_facts(each, ("id", "time", "reason")) for each in series.left_out],
        "warnings": series.notes,
        "bytes": sum(filter(None, sizes)) + of_reference,
    }


def listing_in_words(listing: dict[str, Any]) -> str:
    scenes = listing["scenes"]
    rows = [("id", "date", "sensor", "orbit", "cloud", "to read")] + [
        (
            scene["id"],
            (scene["datetime"] or "undated")[:10],
            scene["sensor"] or "",
            scene["orbit"] or "",
            "" if scene["cloud_cover"] is None else f"{scene['cloud_cover']:.0f}%",
            "unknown" if scene["bytes"] is None else _size(scene["bytes"]),
        )
        for scene in scenes
    ]
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    lines += [f"left out  {each['id']}: {each['reason']}" for each in listing["left_out"]]
    lines += [f"warning   {warning}" for warning in listing["warnings"]]
    amount = "at least" if any(scene["bytes"] is None for scene in scenes) else "about"
    lines.append(
        f"{len(scenes)} scenes, with {amount} {_size(listing['bytes'])} to read. "
        "Nothing was written."
    )
    return "\n".join(map(plain, lines))


def _facts(record: object, names: Sequence[str]) -> dict[str, Any]:
    facts = {"datetime" if name == "time" else name: getattr(record, name) for name in names}
    if isinstance(time := facts["datetime"], datetime):
        facts["datetime"] = time.isoformat().replace("+00:00", "Z")
    return facts


def _size(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5 or unit == "TB":
            break
        count /= 1000
    return f"{count:.3g} {unit}"
