"""Templates into HTML. Everything that they quote is escaped, and stripped of secrets."""

from functools import cache
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from scdf_service.redaction import redact
from scdf_worker.inputs.plan import Matched, Plan
from scdf_worker.outputs.report.numbers import length, percent, round_length


def render(template: str, plan: Plan, **content: Any) -> bytes:
    sides = {"reference": _described(plan.reference), "moving": _described(plan.moving)}
    page = _templates().get_template(template)
    text = page.render(**sides, options=plan.options, version=version("scdf-stac"), **content)
    return text.encode(errors="replace")  # a file's name need not be valid Unicode


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("scdf_worker.outputs.report"),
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


def _described(side: Matched) -> dict[str, str | None]:
    item, layer, band = side.scene.item, side.choice.layer, side.choice.band
    names = [layer.key if item else None, f"band {band.index}" if len(layer.bands) > 1 else None]
    matched = ", ".join(filter(None, names)) or "band 1"
    masks = [side.cloud_mask.layer.key] if side.cloud_mask else []
    facts = {
        "id": side.scene.id,
        "collection": item.collection_id if item else None,
        "date": f"{item.datetime:%Y-%m-%d}" if item and item.datetime else None,
        "band": f"{matched} ({band.common_name})" if band.common_name else matched,
        "masks": " and ".join(masks + ["the given mask"] * bool(side.own_mask)),
    }
    return {name: redact(str(fact)) if fact else None for name, fact in facts.items()}
