"""The correlator's compiled loops in plain NumPy, as docs/theory.md states them."""

import cv2
import numpy as np

from scdf_core.correlation.spectra import search_radius, sector_of


def frequencies(side):
    return np.meshgrid(2 * np.pi * np.fft.rfftfreq(side), 2 * np.pi * np.fft.fftfreq(side))


def cross_spectra(moving, reference, phases=None):
    """Of windows (n, channels, side, side): equations 5 and 6."""
    side = moving.shape[-1]
    sine = np.sin(np.pi * (np.arange(side) + 0.5) / side)
    ours, theirs = (np.fft.rfft2(windows * np.outer(sine, sine)) for windows in (moving, reference))
    cross = (theirs * ours.conj()).sum(axis=1)
    if phases is None:
        return cross
    kx, ky = (k.astype(np.float32) for k in frequencies(side))
    return cross * np.exp(-1j * phases)[sector_of(kx, ky)]


def located(cross, weights):
    """One window's peak, and its height over chance: equations 6 and 7."""
    side = len(cross)
    lags = np.arange(-search_radius(side) - 1, search_radius(side) + 2)
    surface = np.fft.irfft2(cross / np.abs(cross) * weights, norm="forward")
    chance, surface = surface.std(), surface[np.ix_(lags % side, lags % side)]
    y, x = np.add(np.unravel_index(surface[1:-1, 1:-1].argmax(), (len(lags) - 2,) * 2), 1)
    shift, height = [], surface[y, x]
    for lag, (before, peak, after) in (
        (lags[x], surface[y, x - 1 : x + 2]),
        (lags[y], surface[y - 1 : y + 2, x]),
    ):
        offset = np.clip((after - before) / (2 * max(2 * peak - before - after, 1e-9)), -0.5, 0.5)
        shift.append(lag + offset)
        height += offset * (after - before) / 4
    return np.array(shift), height / chance


def aligned(cross, shift):
    kx, ky = frequencies(len(cross))
    return cross * np.exp(1j * (kx * shift[0] + ky * shift[1]))


def refined(cross, weights, start, sigma):
    """One window's shift, dispersion and variance: equations 13 to 17."""
    kx, ky = frequencies(len(cross))
    a = (
        aligned(cross / np.sqrt(np.abs(cross)), start) * weights * np.where(kx > 0, 1, 0.5)
    ).ravel()
    b = np.stack([kx, ky, kx**3, ky**3]).reshape(4, -1)
    g, h = -b @ a.imag, (b * a.real) @ b.T
    covariance = 2.25 * (b * (a.imag + a.real * (np.linalg.solve(h, g) @ b)) ** 2) @ b.T
    prior = np.trace(covariance[:2, :2]) / np.trace(h[:2, :2]) / sigma**2 * np.diag([0, 0, 1, 1])
    inverse = np.linalg.inv(h + prior)
    sandwich = inverse @ (covariance + sigma**2 * prior @ prior) @ inverse
    step, dispersion = np.split(inverse @ g, 2)
    return start + step, dispersion, np.trace(sandwich[:2, :2])


def local_mean(image, weight, side):
    mean = cv2.blur(image.astype(float), (side, side))
    return mean if weight is None else mean / np.maximum(cv2.blur(weight, (side, side)), 1e-3)


def sampled_sharply(image, x, y):
    """The samples doubled by the half-band filter, and then interpolated linearly."""
    half_band = np.array([-1, 4, -11, 40, 40, -11, 4, -1], np.float32) / 64
    doubled = np.empty((2 * image.shape[0], 2 * image.shape[1]), np.float32)
    doubled[::2, ::2] = image
    doubled[::2, 1::2] = cv2.filter2D(image, -1, half_band[None], anchor=(3, 0))
    doubled[1::2] = cv2.filter2D(doubled[::2], -1, half_band[:, None], anchor=(0, 3))
    return cv2.remap(doubled, 2 * x, 2 * y, cv2.INTER_LINEAR, borderValue=(np.nan,))
