"""A result in a few figures, for a program or for a person."""

from typing import TYPE_CHECKING, Any

from scdf_cli.failures import plain

if TYPE_CHECKING:
    from pathlib import Path

    import pystac


def summary_of(item: "pystac.Item", folder: "Path | None" = None) -> dict[str, Any]:
    """With the paths of its files in `folder`, or else with their URLs."""
    figures = {
        name.removeprefix("coreg:"): value
        for name, value in item.properties.items()
        if name.startswith("coreg:") and not isinstance(value, dict)
    }
    return {
        "id": item.id,
        **figures,
        "item": str(folder / "item.json") if folder else item.get_self_href(),
        "assets": {
            key: str(folder / asset.href) if folder and asset.href.startswith("./") else asset.href
            for key, asset in item.assets.items()
        },
        "assets_left_out": item.properties["coreg:parameters"]["assets_left_out"],
    }


def in_words(summary: dict[str, Any]) -> str:
    if summary["verdict"] == "unverified":
        lines = ["unverified: no correction could be measured, so the image was not moved"]
    else:
        lines = [
            "{verdict}: {tie_point_count:,} tie points, "
            f"over {int(100 * summary['verified_fraction'])}% of the ground",
            "shift     median {shift_median:.2f} m ({shift_east:+z.2f} east, {shift_north:+z.2f} "
            "north on the grid), at most {shift_max:.2f} m",
        ]
    if "residual_ce90" in summary:
        lines.append("residual  median {residual_median:.2f} m, CE90 {residual_ce90:.2f} m")
    if summary.get("resampling_offset", 0) >= 0.005:
        lines.append(
            "warped    still {resampling_offset:.2f} m out, as nearest moves whole pixels: "
            "see --resampling"
        )
    lines = [*lines, "result    {item}", "report    {assets[report]}"]
    lines = [line.format_map(summary) for line in lines]
    if left_out := summary["assets_left_out"]:
        lines.append(f"left out  {', '.join(left_out)}: access was denied (see --requester-pays)")
    return "\n".join(map(plain, lines))
