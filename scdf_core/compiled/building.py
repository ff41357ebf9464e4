"""Compiling the loops. The package's build runs this file alone, so it imports nothing of ours."""

import os
import platform
import shlex
import subprocess
import sys
import tempfile
import zlib
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).parent
VARIANTS: dict[str, list[str]] = {"plain": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    VARIANTS["avx2"] = ["-mavx2"]
# No fused or reordered arithmetic, so that every variant gives the same bits.
_FLAGS = ["-O3", "-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
_SUFFIX = ".dll" if sys.platform == "win32" else ".so"


def built(source: Path, variant: str) -> Path:
    """The library of `source`, which is compiled only if the source has changed since."""
    flags = _FLAGS + VARIANTS[variant]
    text = "".join(file.read_text("utf-8") for file in (source, *sorted(source.parent.glob("*.h"))))
    digest = zlib.crc32(f"{flags}{text}".encode())
    library = source.with_name(f"{source.stem}.{variant}.{digest:08x}{_SUFFIX}")
    if library.exists():
        return library
    compiler = system_compiler() or _zig()
    if not compiler or not os.access(source.parent, os.W_OK):
        raise ImportError(f"{source} has not been compiled. Install scdf-stac again.")
    with tempfile.TemporaryDirectory(dir=source.parent) as scratch:
        draft = Path(scratch, library.name)
        if failure := _compile([*compiler, *flags], source, draft):
            raise ImportError(f"{compiler[0]} could not compile {source}:\n{failure}")
        draft.replace(library)
    for outdated in set(source.parent.glob(f"{source.stem}.{variant}.*{_SUFFIX}")) - {library}:
        outdated.unlink(missing_ok=True)
    return library


def system_compiler() -> list[str] | None:
    """`CC` or `cc`, if it works. macOS has a `cc` that only offers to install one."""
    if sys.platform == "win32" and "CC" not in os.environ:
        return None  # MinGW misaligns AVX values on the stack
    compiler = shlex.split(os.environ.get("CC") or "cc")
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "probe.c")
        source.write_text("#include <math.h>\nfloat probe(float x) { return sinf(x); }\n")
        return None if _compile(compiler, source, source.with_suffix(_SUFFIX)) else compiler


def _zig() -> list[str] | None:
    """The C compiler in the `ziglang` wheel. Left alone, it would build for this very CPU."""
    command = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    return command if find_spec("ziglang") else None


def _compile(compiler: list[str], source: Path, library: Path) -> str:
    """What went wrong, if anything."""
    command = [*compiler, "-shared", "-fPIC", "-s", str(source), "-o", str(library), "-lm"]
    try:
        finished = subprocess.run(command, capture_output=True, text=True)
    except OSError as error:
        return str(error)
    return (finished.stderr or "It gave no reason.") if finished.returncode else ""
