"""What two images are compared by. Equations are those of docs/theory.md."""

from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.contrast import normalise_contrast
from scdf_core.correlation.spectra import DIRECTIONS, sector_of
from scdf_core.local_means import local_mean
from scdf_core.settings import Settings

# In pixels: takes the worst of a radar's speckle out of the gradient.
_BLUR = 0.6
_STRENGTH_WEIGHT = 1.5
_SAMPLES = 4096


@dataclass(frozen=True, eq=False)
class Representation:
    """`phases` is for "shading": the phase between the images in each direction of frequency."""

    name: Literal["brightness", "structure", "shading"]
    phases: Array | None = None

    def channels(self, image: Array, valid: Array, settings: Settings) -> Array:
        """An image (rows, columns) as (channels, rows, columns), zero where it is not `valid`."""
        if self.name == "structure":
            return _edges(image, valid, settings)
        return normalise_contrast(image, valid, settings)[None]

    def on_axes(self, jacobian: Array) -> "Representation":
        """For another grid, on which a step s of the moving grid is `jacobian @ s`."""
        if self.phases is None:
            return self
        angles = np.pi * ((np.arange(DIRECTIONS) + 0.5) / DIRECTIONS - 0.5)
        kx, ky = jacobian.T @ np.stack([np.cos(angles), np.sin(angles)])
        half = np.where(kx < 0, -1, 1)  # the opposite frequency has the opposite phase
        return replace(self, phases=half * self.phases[sector_of(half * kx, half * ky)])


BRIGHTNESS, STRUCTURE = Representation("brightness"), Representation("structure")


def _edges(image: Array, valid: Array, settings: Settings) -> Array:
    """The gradient's doubled angle and its strength (equation 45), blind to the brighter side."""
    inner = cv2.erode(valid.view(np.uint8), np.ones((3, 3)), borderValue=(0,)).view(bool)
    if not inner.any():
        return np.zeros((3, *image.shape), np.float32)
    across, down = (slope * inner for slope in _gradient(image, valid))
    power, weight = across**2 + down**2, inner.astype(np.float32)
    nearby = np.maximum(local_mean(power, weight, settings.contrast_side), 0)
    typical = _sample(nearby, inner)
    # On a map most ground is blank, and the median with it.
    nearby += np.float32(0.5 * np.median(typical) + 0.01 * typical.mean() + 1e-8)
    relative = power / nearby
    softened = relative + np.float32(1e-3)
    gain = np.sqrt(np.sqrt(softened)) / (nearby * softened)
    strength = _STRENGTH_WEIGHT * np.sqrt(np.sqrt(relative))
    channels = (across**2 - down**2) * gain, 2 * across * down * gain, strength
    side = settings.contrast_side
    return np.stack([local_mean(each, weight, side, subtracted=True) for each in channels])


def _gradient(image: Array, valid: Array) -> tuple[Array, Array]:
    """Of the image with its extremes compressed, so that one bright target has one vote."""
    sample = _sample(image, valid)
    centre = np.median(sample)
    scale = float(np.abs(sample - centre).mean(dtype=float)) or 1.0
    compressed = np.arcsinh(np.where(valid, image - centre, np.float32(0)) / np.float32(scale))
    smooth: Array = cv2.GaussianBlur(compressed, (0, 0), _BLUR)
    smooth /= np.maximum(cv2.GaussianBlur(valid.astype(np.float32), (0, 0), _BLUR), 1e-3)
    return cv2.Scharr(smooth, -1, 1, 0), cv2.Scharr(smooth, -1, 0, 1)


def _sample(image: Array, where: Array) -> Array:
    values = image[where]
    return values[:: 1 + len(values) // _SAMPLES]
