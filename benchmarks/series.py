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
import rasterio
from affine import Affine

from benchmarks.baselines import ONE_CORE
from benchmarks.cost import _MEASURE, COMPACT
from benchmarks.generated_series import GeneratedDate, write_series
from benchmarks.scene import Scene
from benchmarks.series_methods import OURS, Found, answers
from benchmarks.tables import print_table
from scdf_core import Grid
from scdf_core.arrays import Array
from scdf_core.geometry import Box

PARTS = ("narrabeen", "slovenia", "generated", "scaling")
_CLEAR, _OVERCAST = 0.1, 0.9


def series(data: Path, work: Path, parts: Sequence[str] = PARTS[:3]) -> None:
    """`data` holds the real series. Scaling takes long, so it runs only when it is named."""
    if "narrabeen" in parts and (files := sorted(data.glob("narrabeen-s2/*.tif"))):
        by_halves("Narrabeen", files, work / "narrabeen")
    if "slovenia" in parts and (files := sorted(data.glob("slovenia-s2-ndvi/*.tif"))):
        by_cloud("Slovenia", files, work / "slovenia")
    if "generated" in parts:
        by_truth(write_series(work / "generated/given", 48, 512), work / "generated/aligned")


def by_halves(title: str, files: Sequence[Path], work: Path) -> None:
    """Two halves of the ground should find the same shift. One that finds nothing agrees too."""
    moves, whole = _moves(files), Scene.read(files[0]).grid.box
    middle = whole.height // 2
    top, bottom = (
        answers(*_moved(files, moves, box, work / f"{name}_given"), work / name)
        for name, box in (
            ("top", whole._replace(bottom=middle)),
            ("bottom", whole._replace(top=middle)),
        )
    )
    ours, rows = top[OURS].keys() & bottom[OURS].keys(), []
    for method, upper in top.items():
        both = sorted(upper.keys() & bottom[method].keys())
        gaps = np.array([upper[stem].shift - bottom[method][stem].shift for stem in both])
        every, same = (
            _spread(gaps) / np.sqrt(2),
            _spread(gaps[np.isin(both, list(ours))]) / np.sqrt(2),
        )
        left = _spread(np.array([upper[stem].shift + moves[stem] for stem in both]))
        rows.append([method, len(both), *_quantiles(every), *_quantiles(same), np.median(left)])
    header = [
        "",
        "Dates in both",
        "Median",
        "p90",
        "Median on ours",
        "p90 on ours",
        "Moves missed by",
    ]
    print_table(f"{title} by halves, {len(files)} dates", header, rows)


def by_cloud(title: str, files: Sequence[Path], work: Path) -> None:
    """Band 2 says which dates are clear. It is also hidden once, so that the matching must tell."""
    moves, whole, rows = _moves(files), Scene.read(files[0]).grid.box, []
    cloud = {file.stem: _cloud_in(file) for file in files}
    groups = [s for s in cloud if cloud[s] < _CLEAR], [s for s in cloud if cloud[s] > _OVERCAST]
    for bands, note in ((2, ""), (1, ", without the mask")):
        found = answers(
            *_moved(files, moves, whole, work / f"given_{bands}", bands), work / "aligned"
        )
        for method in found if bands == 2 else [OURS]:
            left = {stem: each.shift + moves[stem] for stem, each in found[method].items()}
            usual = np.median([left[stem] for stem in groups[0] if stem in left], axis=0)
            misses = [
                [np.hypot(*(left[s] - usual)) for s in group if s in left] for group in groups
            ]
            counts = [(len(each), sum(miss > 1.5 for miss in each)) for each in misses]
            rows.append([method + note, *counts[0], *counts[1]])
    wrong = "Of those, over 1.5 px out"
    header = ["", f"Clear, of {len(groups[0])}", wrong, f"Overcast, of {len(groups[1])}", wrong]
    print_table(f"{title}: dates that are given a shift", header, rows)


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
        figures = _quantiles(lengths[np.isfinite(lengths)])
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


def _moves(files: Sequence[Path]) -> dict[str, Array]:
    random = np.random.default_rng(0)
    return {file.stem: random.uniform(-2, 2, 2) for file in files}


def _moved(
    files: Sequence[Path], moves: dict[str, Array], box: Box, folder: Path, bands: int = 2
) -> tuple[list[Path], Grid]:
    """Copies of a box of the first bands, with moved geotransforms, and the box's true grid."""
    folder.mkdir(parents=True, exist_ok=True)
    grid = Scene.read(files[0]).grid.cut(box)
    for file in files:
        place = grid.transform @ Affine.translation(*moves[file.stem])
        changes = {"width": box.width, "height": box.height, "count": bands, "transform": place}
        with (
            rasterio.open(file) as whole,
            rasterio.open(folder / file.name, "w", **whole.profile | changes) as part,
        ):
            part.write(whole.read(window=box.window)[:bands])
            part.descriptions = whole.descriptions[:bands]
    return [folder / file.name for file in files], grid


def _cloud_in(file: Path) -> float:
    with rasterio.open(file) as dataset:
        return float(dataset.read(2).mean())


def _landed(date: GeneratedDate, found: Found, ground: Array) -> Array:
    """Where the correction takes the pixels that show this ground; NaN under cloud."""
    shown = ground
    for _ in range(4):
        shown = ground - date.truth(*shown.T).T
    return np.where(date.is_clear_at(shown)[:, None], shown + found.field(shown), np.nan)


def _spread(shifts: Array) -> Array:
    return np.linalg.norm(shifts - np.median(shifts, axis=0), axis=1)


def _quantiles(lengths: Array) -> list[float]:
    return np.quantile(lengths, (0.5, 0.9)).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.series", description=__doc__)
    data = Path(os.environ.get("SCDF_TEST_DATA", "../shared"), "series")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:3])
    parser.add_argument("--data", type=Path, default=data, help="the folder of the real series")
    parser.add_argument("--work", type=Path, default=Path(".bench/series"))
    parser.add_argument("--dates", nargs="+", type=int, default=[30, 300], help="for scaling")
    parser.add_argument("--side", type=int, default=2000, help="for scaling, in pixels")
    parser.add_argument("--compact", action="store_true", help="for scaling, write no pixels")
    options = parser.parse_args()
    series(options.data, options.work, options.parts)
    if "scaling" in options.parts:
        scaling(options.work, options.dates, options.side, COMPACT * options.compact)


if __name__ == "__main__":
    main()
