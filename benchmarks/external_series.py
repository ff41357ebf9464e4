"""Runs satalign on a cube, inside the baselines' environment.

Usage: external_series.py FOLDER. It reads `cube.npz`, and writes `shifts.npz` with each method's
corrections (dates, 2) in pixels. They are NaN where satalign warns that it has none.
"""

import sys
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock

import numpy as np

if __name__ == "__main__":
    # Neither method uses these, which would bring in PyTorch.
    sys.modules.update(dict.fromkeys(("xarray", "satalign.lgm", "satalign.utils"), MagicMock()))
    from satalign import ECC, PCC

    given = np.load(Path(sys.argv[1], "cube.npz"))
    cube, reference = given["cube"], given["reference"]
    found: dict[str, Any] = {}
    # ECC's matrix goes from the reference to the image, and that of the other the opposite way.
    for name, method, sign in (("ECC", ECC, -1), ("phase correlation", PCC, 1)):
        found[name] = np.full((len(cube), 2), np.nan)
        for at, image in enumerate(cube):
            model = method(image[None, None], reference[None])
            matrix = model.get_warped_image(reference, image[None])[1]
            if not (model.warning_status or model.is_translation_large(matrix)):
                found[name][at] = sign * matrix[:, 2]
    np.savez(Path(sys.argv[1], "shifts.npz"), **found)
