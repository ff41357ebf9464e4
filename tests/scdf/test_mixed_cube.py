import numpy as np
import pystac
import pytest
import rasterio

import scdf
from tests.support.scenes import ground, write

GROUND = ground(64).astype("uint16")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Its three bands are 0, 1,000 and 2,000 brighter than the ground."""
    folder = tmp_path_factory.mktemp("mixed")
    image = write(folder / "image.tif", [GROUND + 1000 * band for band in range(3)], nodata=0)
    options = {"band": 1, "reference_band": 1, "model": "shift", "field": "compact"}
    return scdf.register(image, image, folder / "result", resampling="nearest", **options)


def described(result, day, key, *colours):
    document = result.to_dict(transform_hrefs=False)
    bands = [{"name": colour.upper(), "common_name": colour} for colour in colours]
    document["assets"][key] = {**document["assets"].pop("warped"), "eo:bands": bands}
    document["properties"] = {**document["properties"], "datetime": f"2024-06-0{day}T00:00:00Z"}
    return pystac.Item.from_dict(document, migrate=False)


def brightness(cube):
    dates = {name: band.values[:, 32, 32].astype(int) for name, band in cube.items()}
    return {n: np.where(v, v - GROUND[32, 32], -1).tolist() for n, v in dates.items()}


@pytest.mark.parametrize("key", ["warped", "other"])
def test_each_date_gives_its_own_band_of_a_colour(result, key):
    dates = [
        described(result, 1, "warped", "red", "nir", "blue"),
        described(result, 2, key, "green", "nir08", "red"),
    ]
    assert brightness(scdf.load(dates, ["red", "nir"])) == {"red": [0, 2000], "nir": [1000, 1000]}
    everything = brightness(scdf.load(dates))
    assert (everything["red"], everything["green"]) == ([0, 2000], [-1, 0])
    with pytest.raises(scdf.BadInput, match="swir"):
        scdf.load(dates, "swir")


def test_aligning_dates_whose_colours_lie_apart_warns_against_plain_odc_stac(tmp_path):
    images = []
    for day, colours in ((1, ("red", "nir")), (2, ("nir", "red"))):
        images.append(write(tmp_path / f"2024060{day}.tif", [GROUND, GROUND], nodata=0))
        with rasterio.open(images[-1], "r+") as file:
            file.descriptions = colours
    with pytest.warns(UserWarning, match="keep their colours in different bands"):
        scdf.align(images, tmp_path / "aligned", field="compact")
