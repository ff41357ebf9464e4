"""Scoring real series, which have no truth. Each date is first moved by up to 2 px."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

from benchmarks.scene import Scene
from benchmarks.series_methods import OURS, answers
from benchmarks.tables import print_table
from scdf_core import Grid
from scdf_core.arrays import Array
from scdf_core.geometry import Box

_CLEAR, _OVERCAST = 0.1, 0.9


def by_halves(title: str, files: Sequence[Path], work: Path) -> None:
    """Two halves of the ground should find the same shift. A method that finds nothing agrees too.

    So the last column gives what is left of a shift once the known move is taken out. That is the
    sensor's own jitter if the move was found, and about 1.6 px if it was not.
    """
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
        rows.append([method, len(both), *quantiles(every), *quantiles(same), np.median(left)])
    header = [
        "",
        "Dates in both",
        "Median",
        "p90",
        "Median on ours",
        "p90 on ours",
        "Median beyond the move",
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


def _spread(shifts: Array) -> Array:
    return np.linalg.norm(shifts - np.median(shifts, axis=0), axis=1)


def quantiles(lengths: Array) -> list[float]:
    return np.quantile(lengths, (0.5, 0.9)).tolist()
