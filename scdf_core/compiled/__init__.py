"""The hot loops, in plain C. `loops("name").function(...)` calls into `name.c` of this folder.

A function that is declared `LOOP void` or `LOOP ptrdiff_t` is exported. Its parameters are
`ptrdiff_t`, `double`, `float`, `void *`, or pointers to the types in `_ELEMENTS`. An array of
another type, or one that is not contiguous, is refused, and the caller answers for the sizes.
Calls release the GIL. Installing builds the libraries, and so does a first call after an edit.
"""

import ctypes
import re
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from scdf_core.compiled.building import FOLDER, VARIANTS, built

_DECLARATION = re.compile(r"^LOOP (\w+) (\w+)\(([^)]*)\)", re.MULTILINE)
_SCALARS = {"ptrdiff_t": ctypes.c_ssize_t, "double": ctypes.c_double, "float": ctypes.c_float}
_ELEMENTS: dict[str, Any] = {
    "void": None,
    "bool": np.bool_,
    "uint8_t": np.uint8,
    "uint16_t": np.uint16,
    "int32_t": np.int32,
    "int64_t": np.int64,
    "float": np.float32,
    "double": np.float64,
}


@cache
def loops(name: str) -> SimpleNamespace:
    source = FOLDER / f"{name}.c"
    library, functions = ctypes.CDLL(str(built(source, _variant()))), {}
    for result, symbol, parameters in _DECLARATION.findall(source.read_text("utf-8")):
        function = functions[symbol] = library[symbol]
        function.restype = _SCALARS.get(result)
        function.argtypes = [_argument(parameter) for parameter in parameters.split(",")]
    return SimpleNamespace(**functions)


def _argument(parameter: str) -> Any:
    words = parameter.replace("*", " ").split()
    is_read_only = words[0] == "const"
    kind = words[is_read_only]
    if "*" not in parameter:
        return _SCALARS[kind]
    return np.ctypeslib.ndpointer(_ELEMENTS[kind], flags=("C",) if is_read_only else ("C", "W"))


def _variant() -> str:
    extensions = np.show_config(mode="dicts")["SIMD Extensions"]
    present = {*extensions.get("baseline", ()), *extensions.get("found", ())}
    return "avx2" if "avx2" in VARIANTS and present & {"AVX2", "X86_V3"} else "plain"
