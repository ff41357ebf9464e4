"""`make bench`: print the tables of docs/benchmarks.md."""

import argparse
import os
import platform
import sys
from functools import cache
from pathlib import Path

from benchmarks import accuracy, calibration, honesty
from benchmarks.baselines import EXTERNAL_PACKAGES, is_installed
from benchmarks.cells import LARGE_SIDE, Cell, kernel_cells, large_cells, pair_cells, scene_cells
from benchmarks.cost import COMPACT
from benchmarks.methods import BASELINES, Answer, answer
from benchmarks.series import SCALING_DATES, SCALING_SIDE, scaling, series
from benchmarks.soak import soak
from benchmarks.speed import speed
from benchmarks.speed_inputs import Inputs
from benchmarks.unlike import unlike
from scdf_core.settings import PRESETS

_PARTS = [
    "scenes",
    "harder",
    "kernels",
    "ablations",
    "pairs",
    "large",
    "unlike",
    "honesty",
    "series",
    "scaling",
    "speed",
    "soak",
]


def main() -> None:
    options = _options()
    data, work, parts = options.data, options.work, options.parts or _PARTS
    methods = [m for m in options.methods if m not in EXTERNAL_PACKAGES or is_installed(m)]
    for missing in sorted(set(options.methods) - set(methods)):
        print(f"{missing} is left out: run benchmarks/install_baselines.sh", file=sys.stderr)
    presets = [method for method in methods if method in PRESETS]
    work.mkdir(parents=True, exist_ok=True)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")

    def ask(method: str, cell: Cell) -> Answer | None:
        return answer(method, cell, work)

    scenes = cache(lambda: list(scene_cells(data, work)))
    pairs = cache(lambda: list(pair_cells(data, work)))
    large = cache(lambda: list(large_cells(data, work)))
    if "scenes" in parts and scenes():
        accuracy.exact_truth("Real scenes", scenes(), methods, ask)
    if "harder" in parts and scenes():
        accuracy.harder_cases(scenes(), presets, ask)
    if "kernels" in parts and (others := list(kernel_cells(data, work))):
        accuracy.exact_truth("Other kernels", others, methods, ask, ["lanczos", "optic"])
    if "ablations" in parts and scenes():
        accuracy.ablations(scenes(), ask)
    if "pairs" in parts and pairs():
        accuracy.real_pairs(pairs(), methods, ask)
    if "large" in parts and scenes():
        accuracy.exact_truth(f"{LARGE_SIDE}² quilt", large(), ["default"], ask)
    if "unlike" in parts and (folder := data.parent / "unlike").is_dir():
        unlike(folder, data)
    if "honesty" in parts and scenes():
        honesty.stored_pairs(data)
        honesty.refusals(data, work)
        honesty.verdicts(scenes() + pairs(), ask)
        calibration.exact_truth(scenes(), ask)
        calibration.red_and_infrared(data)
    if "series" in parts:
        series(data.parent / "series", work / "series")
    if "scaling" in parts:
        scaling(work / "series", SCALING_DATES, SCALING_SIDE, COMPACT)
    if "speed" in parts:
        speed(Inputs(data, work))
    # Last, because it replaces the environment's settings and AWS keys.
    if "soak" in parts and not soak(1000, work / "soak"):
        sys.exit(1)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    imagery = Path(os.environ.get("SCDF_TEST_DATA", "../shared"), "imagery")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, help="default: all")
    parser.add_argument("--data", type=Path, default=imagery, help="a folder of sites or pairs")
    parser.add_argument("--work", type=Path, default=Path(".bench"), help="for cells and answers")
    every = [*PRESETS, *BASELINES]
    parser.add_argument("--methods", nargs="+", choices=every, default=every)
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"{options.data} is not a folder. Name one with --data.")
    options.methods = list(dict.fromkeys(["default", *options.methods]))
    return options


if __name__ == "__main__":
    main()
