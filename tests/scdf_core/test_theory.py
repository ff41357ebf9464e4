"""The code against docs/theory.md, with the equations written out again in the plainest way."""

import re

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from scdf_core import DEFAULT
from scdf_core.correlation.contrast import normalise_contrast
from scdf_core.correlation.correlator import correlate
from scdf_core.correlation.gates import lock_threshold
from scdf_core.correlation.spectra import RINGS, spectra_for
from scdf_core.geometry.lattice import Nodes
from scdf_core.interpolation.local_fit import LocalFit, local_fit
from scdf_core.interpolation.multiscale import overlap_inflation
from scdf_core.interpolation.signal_power import signal_power
from tests.support.manual import ROOT
from tests.support.scenes import ground

PAGE = (ROOT / "docs/theory.md").read_text("utf-8")
SIDE = 32


def offsets(moving, reference):
    def windows(image):
        detail = normalise_contrast(image.astype(np.float32), np.ones(image.shape, bool))
        return sliding_window_view(detail, (SIDE, SIDE))[::16, ::16].reshape(-1, SIDE, SIDE)

    ours, theirs = windows(moving), windows(reference)
    return correlate(ours, theirs, np.ones(len(ours)))


def test_equations_are_numbered_in_order_and_the_code_cites_only_those():
    numbers = [int(number) for number in re.findall(r"^\((\d+)\)  ", PAGE, re.M)]
    assert numbers == list(range(1, len(numbers) + 1))
    source = " ".join(path.read_text("utf-8") for path in (ROOT / "scdf_core").rglob("*.py"))
    cited = {int(number) for number in re.findall(r"[Ee]quations? (\d+)", source)}
    assert len(cited) > 25 and cited <= set(numbers)


def test_the_table_of_constants_has_every_setting_with_its_value():
    table = dict(re.findall(r"^\| `(\w+)` \| ([\w.]+) \|", PAGE, re.M))
    settings = {name: str(value).removesuffix(".0") for name, value in DEFAULT.in_effect().items()}
    assert {**table, "correlation": "warped"} == settings


def test_a_surface_of_random_phases_has_the_variance_of_equation_7():
    spectra, random = spectra_for(SIDE), np.random.default_rng(0)
    weights = spectra.weights(np.linspace(1, 0.2, RINGS))
    phase = np.exp(1j * np.angle(fft.rfft2(random.normal(size=(SIDE, SIDE)))))
    chance, perfect = (fft.irfft2(p * weights, norm="forward") for p in (phase, 1))
    assert perfect.max() / chance.std() == pytest.approx(spectra.perfect_score(weights), rel=1e-4)


def test_the_dispersion_prior_is_the_most_that_linear_interpolation_gives():
    t, k = np.linspace(0, 1, 201), 0.01
    cubic_term = (np.angle(1 - t + t * np.exp(1j * k)) - t * k) / k**3
    assert cubic_term == pytest.approx(-t * (1 - t) * (1 - 2 * t) / 6, abs=1e-5)
    assert np.abs(cubic_term).max() == pytest.approx(DEFAULT.dispersion_sigma, abs=1e-4)


def test_about_one_chance_window_in_a_hundred_locks():
    found = offsets(ground(512, seed=1), ground(512))
    assert 0.002 < (found.score > lock_threshold(found.null_score)).mean() < 0.03


def test_errors_have_the_variance_of_equation_17_and_neighbours_share_a_sixth():
    found = offsets(ground(512) + np.random.default_rng(0).normal(0, 40, (512, 512)), ground(512))
    errors = found.residual.reshape(31, 31, 2)
    assert 0.7 < (errors**2).sum(axis=-1).mean() / found.variance.mean() < 1.1
    assert (errors[1:] * errors[:-1]).mean() / (errors**2).mean() == pytest.approx(1 / 6, abs=0.06)


@pytest.mark.parametrize("bandwidth", [1, 2, 4])
def test_equation_26_is_near_the_exact_inflation(bandwidth):
    radius = ((np.indices((41, 41)) - 20) ** 2).sum(axis=0) / (2 * bandwidth**2)
    kernel = (2 - radius) * np.exp(-radius)  # what a local quadratic fit amounts to
    correlation = np.outer([1 / 6, 1, 1 / 6], [1 / 6, 1, 1 / 6])
    exact = (kernel * ndimage.convolve(kernel, correlation)).sum() / (kernel**2).sum()
    assert overlap_inflation(bandwidth) == pytest.approx(exact, rel=0.05)


def test_a_local_fit_carries_the_noise_of_equation_22():
    noise, ones = np.random.default_rng(0).normal(size=(60, 24, 24)), np.ones((24, 24))
    fit = local_fit(noise, ones, ones, bandwidth=2, degree=2)
    assert (fit.values**2 / fit.variance).mean() == pytest.approx(1, abs=0.06)


def test_signal_power_is_nothing_in_noise_and_the_excess_where_ground_moves():
    ones, random = np.ones((64, 64)), np.random.default_rng(0)
    noise, motion = random.normal(0, np.sqrt(0.5), (2, 2, 64, 64))

    def power(values):
        return signal_power(LocalFit(Nodes(0, 0, 1, 64, 64), values, ones, ones, ones), 0, ones > 0)

    assert power(noise).max() < 0.01
    assert np.median(power(noise + 5 * motion)) == pytest.approx(25, rel=0.1)
    in_a_corner = power(noise + 5 * motion * (np.indices((64, 64)) < 24).all(axis=0))
    assert np.median(in_a_corner[:18, :18]) == pytest.approx(25, rel=0.2)
    assert in_a_corner[36:, 36:].max() < 0.01
