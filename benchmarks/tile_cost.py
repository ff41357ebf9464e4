"""What a Sentinel-2 tile costs, and so a fleet: `python -m benchmarks.tile_cost IMAGERY WORK`."""

import math
import shutil

from benchmarks.cost import COMPACT, Cost, cost_of, register, warm_up
from benchmarks.far_storage import serving
from benchmarks.speed import parser_for
from benchmarks.speed_inputs import Inputs
from benchmarks.tables import print_table

_RESULTS = {"All 13 assets": (), "Red only": ("--assets", "B04"), "Compact": COMPACT}
_OPTIONS = ("--grid", "reference", "--resampling", "auto")
# The assumptions that docs/deployment.md lists.
_TILES_A_DAY, _BUSY_SHARE, _LAMBDA_GB = 15_000, 0.6, 1769 / 1024
_DAY = 86_400


def tile_cost(inputs: Inputs) -> None:
    output, costs = inputs.folder / "timed", {}
    warm_up()
    with serving(inputs.folder) as storage:
        pair = [storage.url_of(path) for path in inputs.tile()]
        for name, options in _RESULTS.items():
            costs[name] = cost_of(register(pair.copy, *_OPTIONS, *options), output, storage)
    files = sorted(output.iterdir(), key=lambda file: -file.stat().st_size)
    sizes = [[file.name, file.stat().st_size / 1e6] for file in files]
    shutil.rmtree(output)
    print_table(
        "One Sentinel-2 tile, on one thread",
        ["Result", "CPU s", "Wall s", "Requests", "MB read", "MB written", "Peak GB"],
        [
            [name, c.cpu, c.wall, c.requests, c.megabytes_read, c.megabytes_written, c.gigabytes]
            for name, c in costs.items()
        ],
    )
    print_table("Its compact result", ["File", "MB"], sizes)
    fleets = [_fleet(cost) for cost in costs.values()]
    rows = [[measure, *(fleet[measure] for fleet in fleets)] for measure in fleets[0]]
    print_table("All of Sentinel-2, derived", [f"For {_TILES_A_DAY:,} tiles a day", *costs], rows)


def _fleet(cost: Cost) -> dict[str, float]:
    seconds = _TILES_A_DAY * cost.cpu
    read, written = (
        _TILES_A_DAY * mb / 1e6 for mb in (cost.megabytes_read, cost.megabytes_written)
    )
    return {
        "Core-hours a day": seconds / 3600,
        "Workers, or Lambda's average concurrency": math.ceil(seconds / _BUSY_SHARE / _DAY),
        "TB read a day": read,
        "TB written a day": written,
        "TB stored a year": 365 * written,
        "Millions of Lambda GB-seconds a day": seconds / _BUSY_SHARE * _LAMBDA_GB / 1e6,
    }


if __name__ == "__main__":
    given = parser_for("tile_cost", __doc__).parse_args()
    tile_cost(Inputs(given.imagery, given.work, given.shrink))
