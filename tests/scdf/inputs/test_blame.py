import numpy as np
import pytest
from scipy import ndimage

import scdf
from scdf.inputs.blame import blame
from scdf.inputs.clearness import clearness
from scdf_core import Raster, RasterMask
from tests.support import imagery
from tests.support.clouds import cloud


def seen(pixels, mask=None):
    place = imagery.scenes.PLACE, imagery.CRS
    masks = () if mask is None else (RasterMask(Raster.from_array(mask.astype("uint8"), *place)),)
    raster = Raster.from_array(pixels, *place, nodata=0)
    return clearness(Raster(**{**vars(raster), "masks": masks}), [])


GROUND = imagery.pixels()
NOISE = np.random.default_rng(0).normal(size=GROUND.shape)


@pytest.mark.parametrize(
    ("pixels", "mask", "cause"),
    [
        (np.zeros_like(GROUND), None, "only fill"),
        (np.full_like(GROUND, 9000), None, "featureless"),
        (9000 + 30 * NOISE, None, "featureless"),
        (9000 + 9000 * ndimage.gaussian_filter(NOISE, 20), None, "featureless|sharp"),
        (cloud(), None, "sharp"),
        (GROUND, NOISE > -2, "masks hide 98%"),
    ],
)
def test_the_side_that_shows_no_ground_is_named(pixels, mask, cause):
    bad, good = seen(pixels, mask), seen(GROUND)
    assert (blame(bad, good).at_fault, blame(good, bad).at_fault) == ("reference", "moving")
    assert any(word in blame(bad, good).sentence for word in cause.split("|"))
    assert blame(bad, bad).at_fault == ("both" if bad.fault else None)


def test_an_island_and_the_edge_of_a_swath_are_no_fault():
    sea = 300 + 5 * np.random.default_rng(0).normal(size=(900, 900))
    sea[250:350, 250:350] = GROUND[:100, :100]
    edge = GROUND * (np.arange(256) < 20 + np.arange(256)[:, None] // 8)
    assert seen(sea).fault is None
    assert (seen(edge, mask=edge == 0).masked, seen(edge).fault) == (0, None)
    assert blame(seen(GROUND), seen(imagery.pixels(seed=1))).at_fault is None


def test_a_decline_says_so_in_its_message_and_its_report(tmp_path):
    reference = imagery.write_raster(tmp_path / "reference.tif", cloud())
    moving = imagery.write_raster(tmp_path / "moving.tif", GROUND)
    with pytest.raises(scdf.PairDeclined, match="The reference is probably at fault") as raised:
        scdf.register(reference, moving, tmp_path / "out")
    assert raised.value.at_fault == "reference"
    assert b"The reference is probably at fault" in raised.value.report
