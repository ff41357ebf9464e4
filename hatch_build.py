"""Compiles the core's loops into the package, for scdf-stac and for core_only alike."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

building = runpy.run_path(str(Path(__file__).parent / "scdf_core/compiled/building.py"))


class CompileLoops(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """A machine with no C compiler gets one from PyPI, for this build only."""
        return [] if building["system_compiler"]() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        for source in building["FOLDER"].glob("*.c"):
            for variant in building["VARIANTS"]:
                library = building["built"](source, variant)
                build_data["artifacts"].append(library.name)
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
