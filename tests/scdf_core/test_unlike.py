"""Pairs that do not look alike: each is placed rightly, or declined."""

from dataclasses import replace

import numpy as np
import pystac
import pytest
from affine import Affine
from scipy import ndimage

from benchmarks.terrain import shaded
from scdf_core import Declined, Raster, register, rivals
from scdf_core.correlation.representation import STRUCTURE, Representation
from scdf_core.correlation.spectra import DIRECTIONS
from scdf_core.settings import DEFAULT
from tests.support.command import run_scdf
from tests.support.scenes import PLACE, UTM, ground, write

SIZE, SHIFT = 224, np.array([2.3, -1.4])
MISPLACED = PLACE @ Affine.translation(*SHIFT)


def heights(seed=0):
    return ndimage.gaussian_filter(ground(SIZE, seed), 0.6) / 25


def lit(azimuth, seed=0):
    return shaded(heights(seed), 10, azimuth, 45)


def fields(seed, tones):
    """Parcels with one outline for each `seed`, and unrelated brightness for each of `tones`."""
    centres = np.random.default_rng(seed).random((SIZE, SIZE)) < 1 / 120
    nearest = ndimage.distance_transform_edt(~centres, return_indices=True)[1]
    random = np.random.default_rng(tones)
    parcels = random.uniform(1, 3, (SIZE, SIZE))[tuple(nearest)]
    return ndimage.gaussian_filter(parcels, 0.7) * random.gamma(400, 1 / 400, parcels.shape)


def registered(reference, moving):
    sides = (reference, PLACE), (moving, MISPLACED)
    return register(*(Raster.from_array(image, place, UTM) for image, place in sides))


def misses(result):
    return np.hypot(
        *(result.field.read() / np.reshape([10, -10], (2, 1, 1)) + SHIFT[:, None, None])
    )


def test_a_like_pair_is_compared_by_brightness():
    result = registered(ground(SIZE), np.sqrt(ground(SIZE)))
    assert result.summary.representation == "brightness" and np.nanmedian(misses(result)) < 0.02


@pytest.mark.parametrize("tone", [np.negative, lambda image: np.abs(image - 2000)])
def test_reversed_and_folded_contrast_are_placed_by_their_edges(tone):
    result = registered(ground(SIZE), tone(ground(SIZE)))
    assert (result.verdict, result.summary.representation) == ("verified", "structure")
    assert np.nanmedian(misses(result)) < 0.05


def test_fields_of_unrelated_brightness_are_placed_by_their_outlines():
    result = registered(fields(0, tones=1), fields(0, tones=2))
    assert (result.verdict, result.summary.representation) == ("verified", "structure")
    assert np.nanmedian(misses(result)) < 0.1


@pytest.mark.parametrize("azimuth", [135, 250])
def test_shading_is_not_taken_for_a_shift_of_its_own_heights(azimuth):
    result = registered(heights(), lit(azimuth))
    assert (result.verdict, result.summary.representation) == ("verified", "shading")
    assert np.nanmedian(misses(result)) < 0.1


@pytest.mark.parametrize("azimuth", [180, 230, 275])
def test_a_terrain_under_two_suns_stays_in_place(azimuth):
    result = registered(lit(100), lit(azimuth))
    assert result.verdict == "verified" and np.nanmedian(misses(result)) < 0.15


@pytest.mark.parametrize("darkness", [0.4, 1.2, -1.2])
def test_dark_or_bright_hollows_beside_the_shading_do_not_move_it(darkness):
    hollows = heights() - ndimage.gaussian_filter(heights(), 2)
    result = registered(heights(), lit(40) / lit(40).std() + darkness * hollows / hollows.std())
    assert np.nanmedian(misses(result)) < 0.25 < np.nanmedian(result.uncertainty()) / 10 < 0.9


def test_a_phase_too_faint_to_correct_by_widens_the_radius():
    turn = np.exp(1j * np.radians(18) * np.sign(np.fft.fftfreq(SIZE)))
    result = registered(heights(), np.fft.ifft2(np.fft.fft2(heights()) * turn).real)
    assert result.summary.representation == "brightness"
    assert 0.2 < np.nanmedian(misses(result)) < np.nanmedian(result.uncertainty()) / 10


@pytest.mark.parametrize("seed", range(3))
def test_a_second_representation_gives_other_ground_no_second_chance(seed):
    for pair in (fields(seed, 1), fields(seed + 10, 2)), (heights(seed), lit(135, seed + 10)):
        with pytest.raises(Declined):
            registered(*pair)


def test_the_written_raster_is_checked_in_the_same_way_and_the_item_says_which(tmp_path):
    # The moving image is stored south up, so the light lies another way in the written one.
    south_up = MISPLACED @ Affine.translation(0, SIZE) @ Affine.scale(1, -1)
    reference = write(tmp_path / "dem.tif", heights())
    moving = write(tmp_path / "image.tif", lit(135)[::-1], south_up)
    flags = "--resampling", "auto", "--grid", "reference", "-o", tmp_path / "out"
    assert "compared  by shading" in run_scdf("register", reference, moving, *flags).stdout
    item = pystac.Item.from_file(tmp_path / "out/item.json")
    assert item.properties["coreg:parameters"]["representation"] == "shading"
    assert item.properties["coreg:remaining_offset"] < 1.5
    warped = Raster(tmp_path / "out/warped.tif").read()[0]
    assert np.abs(warped - lit(135))[8:-8, 8:-8].mean() < 0.1 * lit(135).std()


def test_edges_are_finite_and_blind_to_gain_sign_and_holes():
    random = np.random.default_rng(0)
    for scale in 10.0 ** random.uniform(-12, 12, 6):
        image = (random.random((48, 48)) > 0.9).astype(np.float32)
        image[:, : random.integers(40)] = 0
        valid = random.random(image.shape) > 0.02
        plain = STRUCTURE.channels(image, valid, DEFAULT)
        other = np.where(valid, -scale * image, np.nan).astype(np.float32)
        assert np.isfinite(plain).all() and plain.any() and not plain[:, ~valid].any()
        np.testing.assert_allclose(STRUCTURE.channels(other, valid, DEFAULT), plain, atol=1e-2)


def test_the_lights_phases_turn_with_the_grid():
    phases = np.random.default_rng(0).uniform(-3, 3, DIRECTIONS)
    light = Representation("shading", phases)
    np.testing.assert_array_equal(light.on_axes(3 * np.eye(2)).phases, phases)
    np.testing.assert_array_equal(light.on_axes(-np.eye(2)).phases, -phases)
    np.testing.assert_array_equal(light.on_axes(np.diag([1, -1])).phases, phases[::-1])


@pytest.mark.parametrize("apart", [0, 0.8])
def test_the_radius_allows_for_edges_and_brightness_that_disagree(monkeypatch, apart):
    by_structure = rivals._Rivals.by_structure

    def elsewhere(*arguments):
        found = by_structure(*arguments)
        values = found.field.values + np.reshape([apart, 0], (2, 1, 1))
        return replace(found, field=replace(found.field, values=values))

    monkeypatch.setattr(rivals._Rivals, "structure_may_win", lambda *_: True)
    monkeypatch.setattr(rivals._Rivals, "by_structure", elsewhere)
    result = registered(ground(SIZE), ground(SIZE))
    assert np.nanmedian(result.uncertainty()) / 10 == pytest.approx(apart, abs=0.05)
