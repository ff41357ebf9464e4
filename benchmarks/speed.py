"""The speed table: `python -m benchmarks.speed IMAGERY WORK`. Run it on a quiet machine."""

import argparse
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks import yardstick
from benchmarks.cost import COMPACT, Command, Cost, cost_of, median_cost, register, warm_up
from benchmarks.far_storage import Storage, serving
from benchmarks.speed_inputs import Inputs, huge_error
from benchmarks.tables import print_table

_LATENCY, _RATE = 0.1, 25e6
_ESTIMATE = "import sys, scdf_core; scdf_core.register(*sys.argv[1:])"
_CUBIC = ("--resampling", "cubic")
_HUGE = "ten times the pixels"


@dataclass(frozen=True)
class Row:
    """`figure` is given the median cost of each of the `runs`."""

    title: str
    target: str
    runs: tuple[str, ...]
    figure: Callable[..., str]


def _ratio(ours: Cost, yardstick: Cost) -> str:
    return f"{ours.wall / yardstick.wall:.2f}"


def _far(ours: Cost, local: Cost, gdal: Cost, gdal_local: Cost) -> str:
    return f"{_ratio(ours, local)} (GDAL's own `/vsicurl`: {_ratio(gdal, gdal_local)})"


def _threads(one: Cost, two: Cost) -> str:
    # The item holds the time at which it was made.
    differing = {name for name, _ in one.digests.items() ^ two.digests.items()} - {"item.json"}
    outcome = f"but {', '.join(sorted(differing))} differ" if differing else "with the same bytes"
    return f"{_ratio(one, two)} times as fast, {outcome}"


ROWS = {
    "job": Row("Whole job with cubic, against GDAL's warp", "1.5", ("job", "GDAL"), _ratio),
    "estimate": Row("The estimate alone, against the same", "0.5", ("estimate", "GDAL"), _ratio),
    "far": Row(
        "From far storage, against local disk",
        "1.2",
        ("job, far", "job", "GDAL, far", "GDAL"),
        _far,
    ),
    "tile": Row(
        "A Sentinel-2 tile's 13 assets, against GDAL's warp", "1.0", ("tile", "GDAL, tile"), _ratio
    ),
    "threads": Row("`--threads 2`", "1.7", ("job", "job, two threads"), _threads),
    "small": Row(
        "An 800 px pair from the command line", "1.55 s", ("small",), lambda c: f"{c.wall:.2f} s"
    ),
    "memory": Row(
        "Peak memory, and at ten times the pixels",
        "0.8 and 1.0 GB",
        ("job", _HUGE),
        lambda large, huge: f"{large.gigabytes:.2f} and {huge.gigabytes:.2f} GB",
    ),
    "compact": Row(
        "A compact result", "5 MB", ("compact",), lambda c: f"{c.megabytes_written:.2f} MB"
    ),
}
_ONCE = {_HUGE, "compact"}  # their rows do not depend on the machine's speed


def speed(inputs: Inputs, rows: Sequence[str] = tuple(ROWS), repeats: int = 3) -> None:
    """Every run is a process of its own, and the runs take turns, so that drift hits all alike."""
    chosen, output = [ROWS[name] for name in rows], inputs.folder / "timed"
    costs: dict[str, list[Cost]] = {run: [] for row in chosen for run in row.runs}
    notes = []
    with serving(inputs.folder, _LATENCY, _RATE) as storage:
        commands = _commands(inputs, storage)
        for run in costs:
            commands[run](output)  # makes its inputs
        warm_up()
        for turn in range(repeats):
            for run in (run for run in costs if not (turn and run in _ONCE)):
                costs[run].append(cost_of(commands[run], output, storage))
                print(f"{run}: {costs[run][-1].wall:.1f} s", file=sys.stderr, flush=True)
                if run == _HUGE:
                    notes.append(f"The median error at {run} is {huge_error(output):.4f} px.")
    shutil.rmtree(output, ignore_errors=True)
    medians = {run: median_cost(each) for run, each in costs.items()}
    print_table(
        f"Speed, from medians of {repeats} runs' wall time",
        ["Measure", "Measured", "Target"],
        [[row.title, row.figure(*map(medians.get, row.runs)), row.target] for row in chosen],
    )
    _print_runs(costs, medians)
    print(*notes, sep="\n")


def _commands(inputs: Inputs, storage: Storage) -> dict[str, Command]:
    def gdal(rasters: Callable[[], Sequence[object]]) -> Command:
        return lambda output: (sys.executable, yardstick.__file__, output, *rasters())

    def far() -> list[str]:
        return [storage.url_of(path) for path in inputs.large()]

    return {
        "job": register(inputs.large, *_CUBIC),
        "job, far": register(far, *_CUBIC),
        "job, two threads": register(inputs.large, *_CUBIC, "--threads", "2"),
        "estimate": lambda _: (sys.executable, "-c", _ESTIMATE, *inputs.large()),
        "compact": register(inputs.large, *COMPACT),
        "small": register(inputs.small),
        "tile": register(inputs.tile, "--resampling", "auto"),
        _HUGE: register(inputs.huge, *_CUBIC),
        "GDAL": gdal(lambda: inputs.large()[1:]),
        "GDAL, far": gdal(lambda: far()[1:]),
        "GDAL, tile": gdal(inputs.tile_assets),
    }


def _print_runs(costs: Mapping[str, Sequence[Cost]], medians: Mapping[str, Cost]) -> None:
    header = ["Run", "Wall s", "Range", "CPU s", "Peak GB", "Requests", "MB fetched", "MB written"]
    rows = []
    for run, cost in medians.items():
        walls = [each.wall for each in costs[run]]
        traffic = [round(cost.requests), cost.megabytes_read] if cost.requests else ["", ""]
        spread = f"{min(walls):.1f} to {max(walls):.1f}"
        rows.append([run, cost.wall, spread, cost.cpu, cost.gigabytes, *traffic])
        rows[-1].append(cost.megabytes_written or "")
    print_table("The runs behind it", header, rows)


def parser_for(module: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{module}", description=description)
    parser.add_argument("imagery", type=Path, help="a folder with a subfolder of rasters per site")
    parser.add_argument("work", type=Path, help="where the generated pairs are kept")
    parser.add_argument("--shrink", type=int, default=1, help="divides their sides, for a trial")
    return parser


if __name__ == "__main__":
    parser = parser_for("speed", __doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--repeats", type=int, choices=range(1, 10), default=3)
    given = parser.parse_args()
    speed(Inputs(given.imagery, given.work, given.shrink), given.rows, given.repeats)
