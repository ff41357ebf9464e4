"""A mask that lies beside its image, and that nobody asked for by name."""

from contextlib import suppress
from dataclasses import replace

from scdf.errors import BadInput
from scdf.inputs.masks.applied import AppliedMask, Masks, UserMask
from scdf.inputs.masks.classes import names_cloud
from scdf.inputs.scenes import Scene
from scdf_core import InputError
from scdf_core.geometry import Box
from scdf_core.reading import Reader


def sidecar_masks(scene: Scene, image: Reader, box: Box) -> list[tuple[Masks, AppliedMask]]:
    """Those whose meaning is plain. The matching copes with cloud, so a doubtful one is unused."""
    found = []
    for key in scene.sidecar_masks:
        mask = UserMask(scene.source(scene.layers[key]).href, None, "--mask-rule")
        with suppress(BadInput, InputError):
            masks, outcome = mask.apply(scene.store, image, box)
            # A bare "mask" that marks most of its image may well mark the good ground.
            if names_cloud(key.lower()) or outcome.share < 0.5:
                found.append((masks, replace(outcome, name=key, warning=None)))
    return found
