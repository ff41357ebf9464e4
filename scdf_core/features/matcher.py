"""The patch matcher: the plug point, and RootSIFT to fill it."""

from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np

from scdf_core.arrays import Array
from scdf_core.settings import Settings

_FEWEST_INLIERS = 4


@dataclass(frozen=True, eq=False)
class Matches:
    """What a `Matcher` returns: corresponding positions in two patches.

    A matcher that finds nothing returns arrays with no rows:

    >>> def nothing(moving, reference):
    ...     return Matches(np.empty((0, 2)), np.empty((0, 2)), np.empty(0))

    Attributes:
        moving: (n, 2) as x, y, in pixels of the moving patch. The first pixel's centre is (0, 0).
        reference: (n, 2), the same ground in pixels of the reference patch.
        confidence: (n,), from 0 to 1. It weights each match, and decides between close ones.
    """

    moving: Array
    reference: Array
    confidence: Array


class Matcher(Protocol):
    """Any function of two patches that can replace RootSIFT: `register(..., matcher=function)`.

    With the default preset its matches are only a first guess, so a pixel's precision is enough.
    Outliers are filtered afterwards. See `Matches` for an example.
    """

    def __call__(self, moving: Array, reference: Array, /) -> Matches:
        """Find the same ground in two patches. It may be called from several threads at once.

        Args:
            moving: float32, (rows, columns), in the raster's own values, with NaN for no data.
            reference: The same for the ground around it, at the same pixel size. Its shape and
                its corner usually differ.

        Returns:
            Positions in pixels of each patch, with a confidence for each pair.
        """


_NO_MATCHES = Matches(np.empty((0, 2)), np.empty((0, 2)), np.empty(0))


@dataclass(frozen=True)
class RootSift:
    """RootSIFT with the ratio test, a local RANSAC affine and the cycle check."""

    settings: Settings

    def __call__(self, moving: Array, reference: Array) -> Matches:
        here, ours = self._detect(moving)
        if len(here) < _FEWEST_INLIERS:
            return _NO_MATCHES
        there, theirs = self._detect(reference)
        if len(there) < _FEWEST_INLIERS:
            return _NO_MATCHES

        # Descriptors have unit length, so one product gives every distance.
        similarity = ours @ theirs.T
        best, best_backward = similarity.argmax(axis=1), cv2.reduceArgMax(similarity, 0)[0]
        top_two = np.partition(similarity, -2, axis=1)[:, -2:]
        second, first = np.sqrt(np.maximum(2 - 2 * top_two, 1e-12)).T
        ratio = first / second
        cycle_error = np.linalg.norm(here[best_backward[best]] - here, axis=1)
        chosen = (ratio < self.settings.lowe_ratio) & (cycle_error <= self.settings.cycle_threshold)
        # One keypoint can come back under several orientations; it is one piece of evidence.
        order = np.flatnonzero(chosen)[np.argsort(ratio[chosen], kind="stable")]
        order = order[np.unique(here[order].round(), axis=0, return_index=True)[1]]
        return self._consensus(here[order], there[best[order]], ratio[order])

    def _detect(self, patch: Array) -> tuple[Array, Array]:
        valid = ~np.isnan(patch)
        low, high = np.percentile(patch[valid], [2, 98]) if valid.any() else (0, 0)
        if high <= low:
            return np.empty((0, 2)), np.empty((0, 128))
        stretched = np.where(valid, np.clip((patch - low) / (high - low), 0, 1), 0.5)
        image = cv2.createCLAHE(2.0, (8, 8)).apply((stretched * 255).astype(np.uint8))
        # Without the precise upscale every keypoint is a quarter of a pixel off.
        sift = cv2.SIFT.create(self.settings.features_per_patch, enable_precise_upscale=True)
        interior = cv2.erode(valid.view(np.uint8), np.ones((5, 5), np.uint8))
        keypoints, descriptors = sift.detectAndCompute(image, interior)
        if not keypoints:
            return np.empty((0, 2)), np.empty((0, 128))
        rooted = np.sqrt(descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1e-9))
        return np.array([keypoint.pt for keypoint in keypoints]), rooted

    def _consensus(self, here: Array, there: Array, ratio: Array) -> Matches:
        if len(here) < _FEWEST_INLIERS:
            return _NO_MATCHES
        threshold = self.settings.ransac_threshold
        affine, _ = cv2.estimateAffine2D(here, there, ransacReprojThreshold=threshold)
        if affine is None:
            return _NO_MATCHES
        error = np.linalg.norm(here @ affine[:, :2].T + affine[:, 2] - there, axis=1)
        inlier = error <= threshold
        if inlier.sum() < _FEWEST_INLIERS:
            return _NO_MATCHES
        confidence = (1 - ratio) * np.exp(-error / threshold)
        return Matches(here[inlier], there[inlier], confidence[inlier])
