"""What would mislead whoever uses an aligned series without being told."""

import json
from pathlib import Path

import pystac

from scdf.cube.mixed import are_mixed
from scdf.inputs.seams import warning_about
from scdf.outputs.folder import ITEM_FILE
from scdf.series.summary import SeriesSummary

_MIXED = (
    "The images keep their colours in different bands. Open them with scdf.load, which finds each "
    "date's own, or give odc-stac one sensor's items at a time."
)


def cautions_about(series: SeriesSummary, folder: Path) -> list[str]:
    paths = (folder / str(date.item_id) / ITEM_FILE for date in series.aligned)
    items = [pystac.Item.from_dict(json.loads(path.read_bytes()), migrate=False) for path in paths]
    return list(filter(None, [warning_about(series.seams), _MIXED if are_mixed(items) else None]))
