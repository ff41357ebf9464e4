import numpy as np
import pytest

from scdf_core.correlation.spectra import DIRECTIONS, RINGS, spectra_for
from scdf_core.correlation.windows import Windows
from scdf_core.geometry.alignment import _sample_sharply
from scdf_core.local_means import local_mean
from tests.scdf_core.oracles import correlation as oracle

SIGMA = 0.016


def pairs(side, channels, count=11):
    random = np.random.default_rng(side)
    image = random.normal(size=(channels, side + 9, side + 30)).astype(np.float32)
    other = np.roll(image, (1, -2), (1, 2)) + random.normal(0, 0.4, image.shape).astype(np.float32)
    corners = random.integers(0, 10, count), random.integers(0, 31, count)
    return Windows(image, side, *corners), Windows(other, side, *corners)


@pytest.mark.parametrize("side", [16, 18, 22, 24, 32, 48, 64, 70, 256])
@pytest.mark.parametrize("channels", [1, 3])
def test_peaks_follow_equations_5_to_17_at_any_even_side(side, channels):
    ours, theirs = pairs(side, channels, 2 if side > 100 else 11)
    spectra, phases = (
        spectra_for(side),
        np.linspace(-0.2, 0.2, DIRECTIONS) if channels > 1 else None,
    )
    lock, fit = (spectra.weights(np.linspace(1, last, RINGS)) for last in (0.2, 0.7))
    shifts, scores = spectra.locate(ours, theirs, lock, phases)
    peaks, same_scores = spectra.place(ours, theirs, lock, fit, SIGMA, phases)
    assert (scores == same_scores).all()
    for index, cross in enumerate(oracle.cross_spectra(ours.stacked(), theirs.stacked(), phases)):
        start, score = oracle.located(cross, lock)
        assert shifts[index] == pytest.approx(start, abs=1e-4)
        assert scores[index] == pytest.approx(score, rel=1e-2 if channels > 1 else 1e-4)
        shift, dispersion, variance = oracle.refined(cross, fit, start, SIGMA)
        assert peaks.shift[index] == pytest.approx(shift, abs=1e-4)
        assert peaks.dispersion[index] == pytest.approx(dispersion, abs=1e-4)
        assert peaks.variance[index] == pytest.approx(variance, rel=1e-2)


def test_pooled_spectra_are_the_means_of_the_aligned_ones():
    ours, theirs = pairs(32, 1)
    shifts = np.random.default_rng(0).normal(size=(len(ours), 2))
    pooled = spectra_for(32).pooled(ours, theirs, shifts)
    cross = oracle.cross_spectra(ours.stacked(), theirs.stacked())
    cross = np.stack(list(map(oracle.aligned, cross, shifts)))
    half = cross / np.sqrt(np.abs(cross))
    half /= np.abs(half).mean(axis=(1, 2), keepdims=True)
    cross, half = cross[..., :-1], half[..., :-1]
    assert pooled.phase[:, :-1] == pytest.approx((cross / np.abs(cross)).mean(0), abs=1e-3)
    assert pooled.signal[:, :-1] == pytest.approx(half.real.mean(0), abs=1e-3)
    assert pooled.noise[:, :-1] == pytest.approx((half.imag**2).mean(0), abs=1e-3)


def test_a_blank_window_has_no_peak_and_leaves_its_neighbours_alone():
    ours, theirs = (windows.stacked() for windows in pairs(32, 1))
    spectra = spectra_for(32)
    weights = spectra.weights(np.ones(RINGS))
    before, _ = spectra.place(Windows.of(ours), Windows.of(theirs), weights, weights, SIGMA)
    theirs[3] = 0
    after, scores = spectra.place(Windows.of(ours), Windows.of(theirs), weights, weights, SIGMA)
    assert (scores[3], after.variance[3]) == (0, np.inf)
    assert (np.delete(before.shift, 3, 0) == np.delete(after.shift, 3, 0)).all()


def test_windows_that_would_be_read_out_of_bounds_are_refused():
    ours, theirs = pairs(32, 1)
    spectra = spectra_for(32)
    weights = spectra.weights(np.ones(RINGS))
    with pytest.raises(IndexError, match="beyond its image"):
        spectra.locate(ours, Windows(theirs.image, 32, theirs.top + 10, theirs.left), weights)
    with pytest.raises(ValueError, match="do not pair up"):
        spectra.locate(ours, theirs[np.arange(3)], weights)


@pytest.mark.parametrize("seed", range(30))
def test_local_means_are_box_filters_on_images_of_any_shape(seed):
    random = np.random.default_rng(seed)
    shape, side = random.integers(1, 70, 2), 2 * random.integers(1, 12) + 1
    weight = (random.random(shape) > 0.3).astype(np.float32) if seed % 2 else None
    counted = 1 if weight is None else weight
    image = random.normal(size=shape).astype(np.float32) * counted
    mean, power = (oracle.local_mean(each, weight, side) for each in (image, image**2))
    assert local_mean(image, weight, side) == pytest.approx(mean, abs=1e-5)
    assert local_mean(image, weight, side, of_squares=True) == pytest.approx(power, abs=1e-5)
    detail = local_mean(image, weight, side, subtracted=True)
    assert detail == pytest.approx((image - mean) * counted, abs=1e-5)


def test_one_bright_pixel_leaves_no_trace_beyond_its_square():
    image = np.random.default_rng(0).normal(size=(60, 60)).astype(np.float32)
    plain = local_mean(image, None, 15, of_squares=True)
    image[2, 2] = 1e4
    bright = local_mean(image, None, 15, of_squares=True)
    assert bright[10:] == pytest.approx(plain[10:], rel=1e-5)
    assert bright[:, 10:] == pytest.approx(plain[:, 10:], rel=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_sharp_sampling_equals_doubling_the_samples(seed):
    random = np.random.default_rng(seed)
    image = random.normal(size=(40, 330)).astype(np.float32)
    grid = np.mgrid[:44, :340][::-1]
    strain = random.normal(size=(2, 2)) * 10.0 ** -(seed % 5 + 1)
    moved = grid + np.tensordot(strain, grid, 1) + random.uniform(-4, 1, (2, 1, 1))
    x, y = moved.astype(np.float32)
    expected = oracle.sampled_sharply(image, x, y)
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(_sample_sharply(image, x, y), expected, atol=1e-4)
