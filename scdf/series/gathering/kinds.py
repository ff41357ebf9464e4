"""Which of many rasters are images, and which are masks or other layers."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from rasterio.errors import RasterioError

from scdf.errors import BadInput
from scdf.inputs.products.naming import Name, read_names
from scdf.sources import CatalogConfig
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store

_MASK_WORD = re.compile(r"(?:clouds?|shadow|water|data)?masks?|clouds?|cld|clm|qa|scl|udm2?")
_MOST_CLASSES, _SAMPLE_SIDE = 16, 32


def kinds_of(rasters: Sequence[str]) -> list[Name]:
    """By their names, except that an image stays one though it is called `cloud.tif`."""
    by_folder = defaultdict(list)
    for path in rasters:
        by_folder[Path(path).parent].append(path)
    names = [name for paths in by_folder.values() for name in read_names(paths)]
    # A word that every file has, as a place called Cloud Peak would, marks no mask.
    everywhere = set.intersection(*(set(_place_words(name)) for name in names)) if names else set()
    names = [
        replace(name, kind="mask")
        if name.kind == "unknown"
        and any(_MASK_WORD.fullmatch(word) for word in set(_place_words(name)) - everywhere)
        else name
        for name in names
    ]
    image = next((name.path for name in names if name.kind in ("band", "unknown")), None)
    # A provider's own mask, such as SCL, has no `scene`.
    doubtful = [name for name in names if name.kind == "mask" and name.scene]
    images = {name.path for name in doubtful if _is_image(name.path, image)}
    return [replace(name, kind="unknown") if name.path in images else name for name in names]


def words_in(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.lower())


def _place_words(name: Name) -> list[str]:
    """The words of its name, and its folder's name as one."""
    path = Path(name.path)
    return [path.parent.name.lower().replace("_", ""), *words_in(path.stem)]


def _is_image(path: str, model: str | None) -> bool:
    """Whether it is stored as the `model` is, and holds more than a few small classes."""
    store = Store(CatalogConfig(url="."), None)
    with (
        suppress(BadInput, RasterioError),
        RasterSource(store, [model or path]).open() as other,
        RasterSource(store, [path]).open() as dataset,
    ):
        if dataset.dtypes == other.dtypes:
            sample = dataset.read(1, out_shape=(_SAMPLE_SIDE, _SAMPLE_SIDE), masked=True)
            values = np.unique(sample.compressed())
            return bool(len(values) > _MOST_CLASSES or values.max(initial=0) > 255)
    return False
