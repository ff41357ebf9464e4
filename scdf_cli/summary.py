"""A result in a few figures, for a program or for a person."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from scdf_cli.failures import plain

if TYPE_CHECKING:
    import pystac

_UNLIKE = {
    "structure": "by structure, since the images share edges more than brightness",
    "shading": "by shading, since the terrain is lit differently in the two",
}
_CHOICES = (
    "resampling",
    "model",
    "bands",
    "masks",
    "only_matched_band_moved",
    "warped_nothing",
    "representation",
    "mosaic",
)


def summary_of(item: "pystac.Item", folder: Path | None = None) -> dict[str, Any]:
    """With the paths of its files in `folder`, or else with their URLs."""
    figures = {
        name.removeprefix("coreg:"): value
        for name, value in item.properties.items()
        if name.startswith("coreg:") and not isinstance(value, dict)
    }
    parameters = item.properties["coreg:parameters"]
    return {
        "id": item.id,
        **figures,
        "item": str(folder / "item.json") if folder else item.get_self_href(),
        "assets": {key: _in_folder(asset.href, folder) for key, asset in item.assets.items()},
        "assets_left_out": parameters["assets_left_out"],
        # A result of the first release has none of these.
        **{name: parameters[name] for name in _CHOICES if name in parameters},
    }


def _in_folder(href: str, folder: Path | None) -> str:
    return str(folder / Path(href).name) if folder and "://" not in href else href


def in_words(summary: dict[str, Any]) -> str:
    if summary["verdict"] == "unverified":
        lines = ["unverified: no correction could be measured, so the image was not moved"]
    else:
        lines = _figures(summary)
    if share := summary.get("left_out_fraction"):
        lines.append(
            f"left out  {_percent(share)} of the moving image's data, leaving "
            f"{_percent(1 - share)}: --extent full keeps it all"
        )
    if assets := summary["assets_left_out"]:
        cause = "access was denied (see --requester-pays)"
        cause = "unreadable, or access was denied" if summary.get("warped_nothing") else cause
        lines.append(f"left out  {', '.join(assets)}: {cause}")
    if summary.get("warped_nothing"):
        lines.append("written   no corrected raster: scdf.load or scdf apply makes one when needed")
    for side, band in summary.get("bands", {}).items():
        reason = f", {band['reason']}" if band["reason"] else ""
        lines.append(f"matched   {side} {band['label']}{reason}")
    if words := _UNLIKE.get(summary.get("representation", "")):
        lines.append(f"compared  {words}")
    if summary.get("only_matched_band_moved"):
        lines.append("moved     only that band, since both sides are one scene")
    for mask in summary.get("masks", ()):
        lines.append(
            f"mask      {mask['name']}, read as {mask['reading']}, "
            f"covers {_percent(mask['share'])} of the {mask['side']} image"
        )
        lines += [f"warning   {mask['warning']}"] if mask["warning"] else []
    lines += _mosaic(summary) if "mosaic" in summary else []
    lines += [f"result    {summary['item']}", f"report    {summary['assets']['report']}"]
    return "\n".join(map(plain, lines))


def _mosaic(summary: dict[str, Any]) -> list[str]:
    mosaic, count = summary["mosaic"], len(summary["reference_ids"])
    line = f"reference {count} of the {count + len(mosaic['unused'])} images lie on this ground"
    line = line if mosaic["unused"] else f"reference a mosaic of {count} images"
    if mosaic["warning"]:
        return [line, f"warning   {mosaic['warning']}"]
    if mosaic["seams"]:
        return [f"{line}, which agree to {summary['reference_disagreement']:.2f} m"]
    return [f"{line}, with no seam that could be measured" if count > 1 else line]


def _figures(summary: dict[str, Any]) -> list[str]:
    # Rounded down, so that a partial result never shows the 90% that verifies one.
    unmasked = int(100 * summary["verified_fraction"])
    support = f"{unmasked}% of the unmasked overlap"
    if "supported_fraction" in summary:
        whole = int(100 * summary["supported_fraction"])
        support = f"{whole}% of the overlap"
        support += f" ({unmasked}% of its unmasked part)" if whole != unmasked else ""
    lines = [
        "{verdict}: {tie_point_count:,} tie points, supporting " + support,
        "shift     median {shift_median:.2f} m ({shift_east:+z.2f} east, {shift_north:+z.2f} "
        "north on the grid), at most {shift_max:.2f} m",
    ]
    if "residual_ce90" in summary:
        lines.append("residual  median {residual_median:.2f} m, CE90 {residual_ce90:.2f} m")
    return [*(line.format_map(summary) for line in lines), *_remaining(summary)]


def _remaining(summary: dict[str, Any]) -> list[str]:
    by_nearest, offset = summary.get("resampling_offset", 0), summary.get("remaining_offset")
    if offset is None and "supported_fraction" in summary:
        return ["warped    not checked: too few of its windows match the reference"]
    offset = by_nearest if offset is None else offset
    if by_nearest >= 0.005 and by_nearest > offset / 2:
        advice = ": try --resampling auto" if summary["resampling"] == "nearest" else ""
        return [f"warped    still {offset:.2f} m out, as nearest moves whole pixels{advice}"]
    if "remaining_offset" not in summary:
        return []
    return [f"warped    median {offset:.2f} m from the reference, measured on the output"]


def _percent(share: float) -> str:
    """Never 0% or 100% unless that is so."""
    if share < 0.0995:
        return f"{100 * share:.2g}%" if share >= 1e-6 or not share else "under 0.0001%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{share:.0%}" if share <= 0.99 or share == 1 else f"{share:.1%}"
