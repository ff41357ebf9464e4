"""The options of a series. The API checks them too, so nothing here imports the core."""

from collections.abc import Mapping
from typing import Any

from scdf.errors import BadInput
from scdf.options import JobOptions

__all__ = ["check_for_series", "with_series_defaults"]


def with_series_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` options, with a series' own defaults for those that are absent."""
    grid = "moving" if given.get("resampling") == "none" else "reference"
    return {"resampling": "auto", "extent": "full", "grid": grid, **given}


def check_for_series(options: JobOptions, *, has_reference: bool) -> None:
    """Raise BadInput if one of the `options` has no meaning for a series."""
    if options.tie_points:
        raise BadInput("tie_points: they place one image, so register that one first.")
    if options.on_collapse != "fail":
        raise BadInput("on_collapse: a series declines a date that it cannot place. Leave it out.")
    for name in () if has_reference else ("reference_band", "reference_mask"):
        if getattr(options, name):
            plain = name.removeprefix("reference_")
            raise BadInput(f"{name}: give a reference too, or use {plain} for every date.")


def for_link(options: JobOptions, *, to_reference: bool, is_a_date: bool) -> JobOptions:
    """As a pair takes them. A date has the dates' band and mask, unless it is held with others."""
    fixed = {"reference_band": options.band if is_a_date else None}
    fixed |= {"reference_mask_rule": options.mask_rule if is_a_date else None}
    shared: dict[str, Any] = fixed | {"reference_mask": options.mask if is_a_date else None}
    if to_reference and options.reference_band:
        del shared["reference_band"]
    if to_reference and options.reference_mask:
        del shared["reference_mask"], shared["reference_mask_rule"]
    return options.model_copy(update=shared)
