"""A quick start for the commands that compute. The process is theirs, as the library's is not."""

import gc
import importlib
import sys
from typing import Any

_ABSENT: Any = None  # in sys.modules, it makes an import fail


def load_library() -> None:
    """Import the pipeline without what the command has no use for."""
    if "rasterio" in sys.modules:
        return
    # The modules stay for good, so looking among them for garbage, now or at the exit, is wasted.
    gc.disable()
    # rasterio takes boto3 if it finds it, though all reads from S3 go through `scdf.sources`.
    sys.modules.setdefault("boto3", _ABSENT)
    # httpx, if it is ever needed, would take rich and pygments for a command of its own.
    sys.modules.setdefault("httpx._main", _ABSENT)
    try:
        importlib.import_module("scdf.pipeline")
    finally:
        if sys.modules["boto3"] is _ABSENT:
            del sys.modules["boto3"]
        gc.freeze()
        gc.enable()
