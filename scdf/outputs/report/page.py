"""Templates into HTML. Everything that they quote is escaped, and stripped of secrets."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from scdf.inputs.masks.applied import AppliedMask
from scdf.inputs.plan import Matched, Plan
from scdf.inputs.seams import Seam, warning_about
from scdf.outputs.report.numbers import length, percent, round_length
from scdf.redaction import redact


def render(template: str, plan: Plan, **content: Any) -> bytes:
    sides = {"reference": _described(plan.reference), "moving": _described(plan.moving)}
    return filled(template, **sides, options=plan.options, **seams_shown(plan.seams), **content)


def seams_shown(seams: Sequence[Seam]) -> dict[str, Any]:
    """What `seams.html` needs."""
    return {"seams": seams, "seam_warning": warning_about(seams)}


def filled(template: str, **content: Any) -> bytes:
    text = _templates().get_template(template).render(version=version("scdf-stac"), **content)
    return text.encode(errors="replace")  # a file's name need not be valid Unicode


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("scdf.outputs.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "metres": length,
        "round_metres": round_length,
        "percent": percent,
        "thousands": "{:,.0f}".format,
    }
    return environment


def _described(side: Matched) -> dict[str, Any]:
    item = side.scene.item
    facts = {
        "id": side.scene.id + (f" and {len(side.parts) - 1} more, as a mosaic" * bool(side.parts)),
        "collection": item.collection_id if item else None,
        "date": f"{side.scene.acquired:%Y-%m-%d}" if side.scene.acquired else None,
        "band": side.choice.label,
    }
    masks = [_mask(mask) for mask in side.masks]
    return {name: fact and redact(str(fact)) for name, fact in facts.items()} | {"masks": masks}


def _mask(mask: AppliedMask) -> dict[str, Any]:
    """By its file's name alone, since a report names no URL and no folder."""
    name = redact(mask.name.rstrip("/").rpartition("/")[2])
    warning = mask.warning and redact(mask.warning.replace(mask.name, name))
    return {"name": name, "reading": mask.reading, "share": mask.share, "warning": warning}
