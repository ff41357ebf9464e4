"""One estimate between two dates, in the form that a series keeps."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from scdf_core.arrays import Array
from scdf_core.correlation.gates import Gates
from scdf_core.correlation.representation import Representation
from scdf_core.interpolation.noise import SQUARED_RADIUS_90
from scdf_core.result import Registration
from scdf_core.series.correction import Correction
from scdf_core.series.packing import packed, unpacked
from scdf_core.small.answer import PeakGates

_LARGEST_HALF = float(np.finfo(np.float16).max)


@dataclass(frozen=True, eq=False)
class Windows:
    """The measurements behind a link's field, with a row for each usable window.

    Attributes:
        node: (n,), its flat index among the layout's nodes.
        departure: (n, 2), its shift less the field's, in moving pixels.
        held_out: (n, 2), its shift less that which other windows predict; NaN if it was rejected.
        deviation: (n,), the root of its variance, in moving pixels.
        response: (n,), its confidence.
        rejection: (n,), its `Rejection`.
        figures: The fields of the link's `Gates` that are not maps.
        representation: What the dates were compared by.
    """

    node: Array
    departure: Array
    held_out: Array
    deviation: Array
    response: Array
    rejection: Array
    figures: dict[str, Any]
    representation: Representation

    def gates(self, rejection: Array, usable: Array) -> Gates:
        """The link's thresholds, with other nodes' fates."""
        kind = PeakGates if "figures" in self.figures else Gates
        figures = self.figures | {"windows": int(usable.sum())}
        return kind(rejection=rejection, accepted=usable & (rejection == 0), **figures)

    def to_bytes(self) -> bytes:
        arrays = {name: array for name, array in vars(self).items() if hasattr(array, "dtype")}
        for name in ("departure", "held_out", "deviation", "response"):
            arrays[name] = arrays[name].clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)
        if self.representation.phases is not None:
            arrays["phases"] = self.representation.phases
        return packed({"figures": self.figures, "name": self.representation.name}, **arrays)

    @classmethod
    def from_bytes(cls, content: bytes) -> "Windows":
        header, arrays = unpacked(content)
        representation = Representation(header["name"], arrays.pop("phases", None))
        arrays = {name: a.astype(float) if a.dtype.kind == "f" else a for name, a in arrays.items()}
        return cls(**arrays, figures=header["figures"], representation=representation)


@dataclass(frozen=True, eq=False)
class Link:
    """The `correction` takes a moving date onto a reference date, as that one came."""

    correction: Correction
    windows: Windows

    @classmethod
    def of(cls, registration: Registration) -> "Link":
        """What `register` found in a pair."""
        found, quality = registration._found, registration._quality
        offsets, layout = found.offsets, found.offsets.layout
        variance = np.nan_to_num(quality.uncertainty.values[0] ** 2 / SQUARED_RADIUS_90, nan=np.inf)
        correction = Correction(
            registration._inputs.moving_grid,
            layout,
            found.field,
            np.minimum(variance, _LARGEST_HALF**2),
            quality.supported,
        )
        usable = offsets.usable
        windows = Windows(
            node=np.flatnonzero(usable).astype(np.int32),
            departure=offsets.shift[usable] - found.field.at(layout.nodes.points[usable]),
            held_out=quality.held_out[usable],
            deviation=np.sqrt(offsets.variance[usable]) * layout.factor,
            response=offsets.response[usable],
            rejection=found.gates.rejection[usable],
            figures={k: v for k, v in asdict(found.gates).items() if not np.ndim(v)},
            representation=found.representation,
        )
        return cls(correction, windows)
