"""Time series: two real ones, a generated one with exact truth, and the cost as dates are added.

`python -m benchmarks.series` runs any of them alone. All lengths are in pixels.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.baselines import ONE_CORE
from benchmarks.cost import _MEASURE, COMPACT
from benchmarks.generated_series import GeneratedDate, write_series
from benchmarks.real_series import by_cloud, by_halves, quantiles
from benchmarks.scene import Scene
from benchmarks.series_methods import OURS, Found, answers
from benchmarks.tables import print_table
from scdf_core.arrays import Array

PARTS = ("narrabeen", "slovenia", "generated", "scaling")
SCALING_DATES, SCALING_SIDE = (30, 300), 2000


def series(data: Path, work: Path, parts: Sequence[str] = PARTS[:3]) -> None:
    """`data` holds the real series. Scaling takes long, so it runs only when it is named."""
    if "narrabeen" in parts and (files := sorted(data.glob("narrabeen-s2/*.tif"))):
        by_halves("Narrabeen", files, work / "narrabeen")
    if "slovenia" in parts and (files := sorted(data.glob("slovenia-s2-ndvi/*.tif"))):
        by_cloud("Slovenia", files, work / "slovenia")
    if "generated" in parts:
        by_truth(write_series(work / "generated/given", 48, 512), work / "generated/aligned")


def by_truth(dates: Sequence[GeneratedDate], work: Path) -> None:
    """Where each date puts the same clear ground, against where the others do."""
    grid = Scene.read(dates[0].path).grid
    ground, rows = grid.box.padded(-8).mesh(40), []
    for method, found in answers([date.path for date in dates], grid, work).items():
        seen = [date for date in dates if date.path.stem in found and date.cloud < 1]
        landed = np.array([_landed(date, found[date.path.stem], ground) for date in seen])
        errors = landed - np.nanmedian(landed, axis=0)
        lengths = np.linalg.norm(errors, axis=-1)
        times = np.array([dates.index(date) for date in seen]) / (len(dates) - 1)
        drift = np.hypot(*np.polyfit(times, np.nanmedian(errors, axis=1), 1)[0])
        radius = np.array([[found[date.path.stem].uncertainty] for date in seen])
        held = (
            f"{(lengths < radius).sum() / np.isfinite(lengths).sum():.0%}" if method == OURS else ""
        )
        figures = quantiles(lengths[np.isfinite(lengths)])
        rows.append([method, len(seen), len(found) - len(seen), *figures, drift, held])
    usable = sum(date.cloud < 1 for date in dates)
    header = [
        "",
        f"Dates, of {usable}",
        "Overcast dates",
        "Median",
        "p90",
        "Drift",
        "Within radius",
    ]
    print_table(f"A generated series of {len(dates)} dates, with exact truth", header, rows)


def scaling(work: Path, counts: Sequence[int], side: int, flags: Sequence[str]) -> None:
    """`scdf align` as a process of its own, on the first dates of one series."""
    dates = write_series(work / "scaling/given", max(counts), side, days_apart=5, exact=False)
    output, rows = work / "scaling/aligned", []
    for count in counts:
        shutil.rmtree(output, ignore_errors=True)
        files = [str(date.path) for date in dates[:count]]
        command = [sys.executable, "-m", "scdf_cli", "align", *files, "-o", str(output), *flags]
        measuring = [sys.executable, "-c", _MEASURE, *command]
        used = subprocess.check_output(measuring, env=os.environ | ONE_CORE, text=True)
        cpu, _, kilobytes = map(float, used.split())
        estimates = json.loads((output / "collection.json").read_text())["series"]["estimates"]
        rows.append([count, cpu, cpu / count, estimates / count, kilobytes / 2**20])
    shutil.rmtree(work / "scaling")
    header = ["Dates", "CPU seconds", "For each date", "Estimates a date", "Peak GB"]
    print_table(f"A series of {side:,} px {' '.join(flags)}".strip(), header, rows)


def _landed(date: GeneratedDate, found: Found, ground: Array) -> Array:
    """Where the correction takes the pixels that show this ground; NaN under cloud."""
    shown = ground
    for _ in range(4):
        shown = ground - date.truth(*shown.T).T
    return np.where(date.is_clear_at(shown)[:, None], shown + found.field(shown), np.nan)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.series", description=__doc__)
    data = Path(os.environ.get("SCDF_TEST_DATA", "../shared"), "series")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:3])
    parser.add_argument("--data", type=Path, default=data, help="the folder of the real series")
    parser.add_argument("--work", type=Path, default=Path(".bench/series"))
    parser.add_argument("--dates", nargs="+", type=int, default=SCALING_DATES, help="for scaling")
    parser.add_argument("--side", type=int, default=SCALING_SIDE, help="for scaling, in pixels")
    parser.add_argument("--compact", action="store_true", help="for scaling, write no pixels")
    options = parser.parse_args()
    series(options.data, options.work, options.parts)
    if "scaling" in options.parts:
        scaling(options.work, options.dates, options.side, COMPACT * options.compact)


if __name__ == "__main__":
    main()
