"""The STAC item of a result. It holds no clock time, so the same input gives the same item."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np
import pystac
import rasterio
import shapely

from scdf.hrefs import safe_name
from scdf.inputs.held_items import has_no_address
from scdf.inputs.matching import Matched
from scdf.inputs.plan import Plan
from scdf.inputs.products.parts import last_change
from scdf.inputs.scenes import Scene
from scdf.inputs.seams import warning_about
from scdf.outputs.assets import crs_fields
from scdf.outputs.field_samples import shifts_at
from scdf.outputs.inheritance import descriptive_fields
from scdf.outputs.measurements import record_measurements
from scdf.outputs.outcome import Outcome
from scdf.outputs.outline import outline
from scdf.redaction import public_href
from scdf.sources.footprints import bbox_of
from scdf_core import Grid
from scdf_core.geometry import Box, is_on_earth
from scdf_stac import CoregistrationExtension, Relation

# Band lists are written as eo and raster 1.1, the form that pystac and odc-stac read in full.
_SCHEMAS = {
    "proj:": "projection/v2.0.0",
    "raster:": "raster/v1.1.0",
    "eo:": "eo/v1.1.0",
    "file:": "file/v2.1.0",
    "processing:": "processing/v1.2.0",
    "accuracy:": "accuracy/v1.0.0-beta.1",
    "renders": "render/v2.0.0",
}
_INHERITED_SCHEMA = re.compile(r"https://stac-extensions\.github\.io/(view|sat|sar)/v1\.\d\.0/.*")


def build_item(
    outcome: Outcome,
    assets: Mapping[str, pystac.Asset],
    renders: Mapping[str, Any],
    item_id: str | None,
) -> pystac.Item:
    reference, moving = outcome.plan.reference.scene, outcome.plan.moving.scene
    grid = _ground_of(outcome)
    # A local grid, or another planet, has no place in longitude and latitude.
    footprint = outline(grid) if is_on_earth(grid.crs) else None
    properties = descriptive_fields(moving.item.properties) if moving.item else {}
    properties |= {
        "processing:software": {"scdf-stac": version("scdf-stac"), "gdal": rasterio.gdal_version()},
        "processing:lineage": f"{moving.id} co-registered to {_name(outcome.plan.reference)}",
        "renders": dict(renders),
    }
    # Each asset has its own grid; the item names only the CRS of the warped ones.
    properties |= crs_fields(outcome.delivery.grid.crs)
    item = pystac.Item(
        id=item_id or f"{safe_name(moving.id)}_to_{safe_name(reference.id)}",
        geometry=json.loads(shapely.to_geojson(footprint)) if footprint else None,
        bbox=list(bbox_of(footprint)) if footprint else None,
        datetime=_datetime(moving),
        properties=properties,
        assets=dict(assets),
    )
    record_measurements(item, outcome)
    _record_mosaic(item, outcome.plan)
    item.links = _links(outcome.plan.reference.scenes, moving)
    item.stac_extensions = _schemas(item, moving) + item.stac_extensions
    return item


def _ground_of(outcome: Outcome) -> Grid:
    """The moving image's part of the warped rasters, which may cover far more of a reference."""
    if outcome.plan.options.grid == "moving":
        return outcome.delivery.grid
    own = outcome.registration.grid
    edge = own.box.outline(33)
    landed = Box.around(np.rint(edge + shifts_at(outcome.registration, edge)))
    return own.cut(landed.joined(own.box) if landed.clipped(own.box).area else landed)


def _name(reference: Matched) -> str:
    first, *others = reference.scenes
    return f"a mosaic of {first.id} and {len(others)} more" if others else first.id


def _record_mosaic(item: pystac.Item, plan: Plan) -> None:
    reference, coreg = plan.reference, CoregistrationExtension.ext(item)
    if not (reference.parts or reference.unused):
        return
    coreg.reference_ids = [scene.id for scene in reference.scenes]
    coreg.reference_disagreement = max((round(seam.metres, 3) for seam in plan.seams), default=None)
    item.properties["coreg:parameters"]["mosaic"] = {
        "unused": list(reference.unused),
        "seams": [asdict(seam) | {"place": seam.place and list(seam.place)} for seam in plan.seams],
        "warning": warning_about(plan.seams),
    }


def _links(references: Sequence[Scene], moving: Scene) -> list[pystac.Link]:
    links = []
    sides = [(scene, Relation.REFERENCE) for scene in references]
    for scene, relation in (*sides, (moving, Relation.MOVING)):
        href = str(scene.path.absolute()) if scene.path else public_href(scene.href)
        is_item = scene.is_stac and not has_no_address(scene)
        media_type = pystac.MediaType.GEOJSON.value if is_item else None
        for rel in ("derived_from", relation.value):
            links.append(pystac.Link(rel, href, media_type, scene.id))
    terms = [link for link in moving.item.links if link.rel != "self"] if moving.item else []
    return links + [pystac.Link(link.rel, public_href(str(link.target))) for link in terms]


def _schemas(item: pystac.Item, moving: Scene) -> list[str]:
    names = [*item.properties, *(name for a in item.assets.values() for name in a.extra_fields)]
    schemas = [
        f"https://stac-extensions.github.io/{schema}/schema.json"
        for prefix, schema in _SCHEMAS.items()
        if any(name.startswith(prefix) for name in names)
    ]
    for schema in moving.item.stac_extensions if moving.item else ():
        found = _INHERITED_SCHEMA.fullmatch(str(schema))
        if found and any(name.startswith(f"{found[1]}:") for name in item.properties):
            schemas.append(schema)
    return schemas


def _datetime(scene: Scene) -> datetime | None:
    """STAC needs a time, so a file that records none gives the time it was last changed."""
    if scene.item and scene.is_stac:
        return scene.item.datetime
    if time := scene.acquired or scene.stand_in_time:
        return time
    if scene.path and scene.path.exists():
        return last_change(scene.path)
    return datetime.now(UTC).replace(microsecond=0)
