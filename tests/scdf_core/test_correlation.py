from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from scdf_core import register
from scdf_core.correlation.contrast import normalise_contrast
from scdf_core.correlation.correlator import correlate
from scdf_core.features.matcher import RootSift
from scdf_core.points import Rejection
from scdf_core.published import correlation as published
from scdf_core.settings import PAPER
from tests.support.scenes import ground, pair_with, pixel_errors, wave


def windows(image, side):
    return sliding_window_view(image[16:-16, 16:-16], (side, side))[::32, ::32].reshape(
        -1, side, side
    )


def moved(image, shift, order=5):
    return ndimage.shift(image, (-shift[1], -shift[0]), order=order, mode="reflect")


def offsets(moving, reference, side=32):
    everywhere = np.ones(moving.shape, bool)
    ours, theirs = (
        windows(normalise_contrast(image, everywhere), side) for image in (moving, reference)
    )
    return correlate(ours, theirs, np.ones(len(ours)))


def published_peaks(moving):
    return published.correlate(*(published.spectra(windows(i, 64)) for i in (moving, ground())), 32)


def test_the_published_measurement_finds_a_small_residual_in_steps_of_a_32nd():
    peaks = published_peaks(moved(ground(), (0.4, -0.7)))
    assert np.median(peaks.residual, axis=0) == pytest.approx([0.4, -0.7], abs=0.05)
    assert (peaks.residual * 32 % 1 == 0).all()
    assert peaks.error.max() < 0.2


def test_response_and_error_tell_the_same_ground_from_other_ground():
    same, other = published_peaks(ground()), published_peaks(ground(seed=1))
    assert same.response == pytest.approx(1, abs=0.01)
    assert same.error == pytest.approx(0, abs=0.01)
    assert np.median(other.response) < 0.15
    assert np.median(other.error) > 0.8


def test_each_published_gate_names_what_it_stopped():
    residual = np.array([[0, 0], [0, 0], [0, 0], [0, -3.1], [3, 3]])
    peaks = published.Peaks(
        residual, np.array([0.5, 0.1, 0.5, 0.5, 0.5]), np.array([0.2, 0.2, 0.65, 0.2, 0.55])
    )
    assert published.gate(peaks, np.full(5, 0.1), quantile=0.4, bound=3).tolist() == [
        Rejection.NONE,
        Rejection.RESPONSE,
        Rejection.ERROR,
        Rejection.PRIOR_DEVIATION,
        Rejection.NONE,
    ]


@pytest.mark.scaled
def test_remeasuring_improves_on_the_features_and_densifying_adds_a_lattice(tmp_path):
    shifts = wave(512)
    pair = pair_with(tmp_path, shifts)
    origins, errors = {}, {}

    def imprecise(moving, reference):
        """As precise as the paper says keypoints are on real imagery."""
        found = RootSift(PAPER)(moving, reference)
        jitter = np.random.default_rng(0).normal(0, 0.4, found.reference.shape)
        return replace(found, reference=found.reference + jitter)

    for stages in [(False, False), (True, False), (True, True)]:
        settings = replace(PAPER, remeasure=stages[0], densify=stages[1])
        result = register(*pair, preset=settings, matcher=imprecise)
        origins[stages] = set(result.tie_points.origin[result.tie_points.accepted])
        errors[stages] = np.median(pixel_errors(result, shifts))
    assert origins[True, True] >= {"remeasured", "lattice"}
    assert "lattice" not in origins[True, False] and errors[True, False] < errors[False, False] / 3
    assert errors[True, True] < min(errors[False, False] / 3, 0.1)


@pytest.mark.parametrize("shift", [(0.0, 0.0), (0.3, -0.45), (-7.6, 8.2)])
def test_the_correlator_finds_a_shift_within_its_search_radius(shift):
    found = offsets(moved(ground(), shift), ground())
    assert np.median(found.residual, axis=0) == pytest.approx(shift, abs=0.02 + 0.02 * shift[1])
    assert np.median(found.score) > 1.5 * np.nanmax(found.null_score)


def test_bilinear_resampling_does_not_bias_the_correlator():
    sharp = np.random.default_rng(0).normal(size=(256, 256)).astype(np.float32)
    # At a fifth of a pixel the phase of bilinear weights lags most: 0.06 px at mid frequency.
    found = offsets(moved(sharp, (0.21, 0.21), order=1), sharp, side=64)
    assert np.median(found.residual, axis=0) == pytest.approx([0.21, 0.21], abs=0.008)


@pytest.mark.parametrize("noise", [20, 120])
def test_a_window_knows_its_own_variance(noise):
    noisy = ground(512) + np.random.default_rng(0).normal(0, noise, (512, 512)).astype(np.float32)
    found = offsets(noisy, ground(512))
    actual = np.median((found.residual**2).sum(axis=1)) / np.log(2)
    assert 0.5 < actual / np.median(found.variance) < 2


def test_null_scores_are_what_unrelated_ground_scores():
    found = offsets(ground(512, seed=1), ground(512))
    assert np.median(found.score) == pytest.approx(np.nanmedian(found.null_score), rel=0.12)
