"""Many small jobs through Redis, PostgreSQL and S3, while every part is killed and results deleted.

    python -m benchmarks.soak [--jobs N] [--seed N]

It needs what `make test-scaled` does, and exits with 1 if any check fails.
"""

import argparse
import itertools
import os
import random
import shutil
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from benchmarks.soak_fleet import Fleet
from benchmarks.tables import print_table

_IN_FLIGHT = 8
_JOBS_BETWEEN_FAULTS = 20
_PATIENCE_SECONDS = 300
_ALLOWED_GROWTH = 1.1
# What happens to a result, and how often. The collection `trial` is deleted whole at the end.
_FATES = {"kept": 14, "deleted": 2, "deleted and asked for again": 2, "forced": 1, "trial": 1}
_JOBS_OF = {"deleted and asked for again": 2, "forced": 2}
_RESULTS_OF = {"deleted": 0, "trial": 0, "forced": 2}


def soak(count: int, folder: Path, seed: int = 0) -> bool:
    """Print the table, and say whether every check passed. The logs stay in `folder`."""
    chance = random.Random(seed)
    cycle = itertools.cycle([fate for fate, share in _FATES.items() for _ in range(share)])
    fates = {
        f"scene-{n}": fate
        for n, fate in zip(chance.sample(range(count), count), cycle, strict=False)
    }
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    keys = dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "soak")
    os.environ.update(keys, AWS_DEFAULT_REGION="us-east-1", AWS_EC2_METADATA_DISABLED="true")
    for name in [name for name in os.environ if name.startswith("SCDF_")]:
        del os.environ[name]  # nothing of a real deployment may be reached
    with ExitStack() as stack:
        fleet, began = Fleet(stack, folder.absolute(), list(fates)), time.monotonic()
        faults: Counter[str] = Counter()
        parts, memory = list(fleet.faults), []
        between = max(1, min(_JOBS_BETWEEN_FAULTS, count // (len(parts) + 1)))
        for done in _work(fleet, fates):
            if done % between == 0 and done < count:
                fewest = min(faults[part] for part in parts)
                part = chance.choice([part for part in parts if faults[part] == fewest])
                time.sleep(chance.random())
                fleet.faults[part]()
                faults[part] += 1
            memory.append(fleet.memory())
        seconds = time.monotonic() - began
        fleet.call("DELETE", "/stac/collections/trial")
        jobs = _listed(fleet, "/jobs?limit=1000", "jobs")
        problems = _problems(fleet, fates, jobs)
    rows: list[tuple[str, object]] = [
        ("Jobs; attempts", f"{len(jobs):,}; {sum(job['attempts'] for job in jobs):,}"),
        ("Results deleted", sum(job["status"] == "dismissed" for job in jobs)),
        ("Faults", ", ".join(f"{part} {faults[part]}" for part in parts)),
        ("Seconds", round(seconds)),
        *problems.items(),
    ]
    is_flat, quarter = True, max(1, count // 4)
    for name in memory[0]:
        early, late = (max(m[name] for m in span) for span in (memory[:quarter], memory[-quarter:]))
        rows.append((f"Peak MB of the {name}, first and last quarter", f"{early:.0f}, {late:.0f}"))
        is_flat &= late <= _ALLOWED_GROWTH * early
    passed = is_flat and not any(problems.values())
    print_table("Soak", ("Figure", "Value"), [*rows, ("Passed", "yes" if passed else "NO")])
    return passed


def _work(fleet: Fleet, fates: dict[str, str]) -> Iterator[int]:
    """Take each scene to its fate, a few at a time. Yields how many have got there."""
    waiting = sorted(fates)
    active: list[Iterator[None]] = []
    progressed = time.monotonic()
    while waiting or active:
        while waiting and len(active) < _IN_FLIGHT:
            scene = waiting.pop()
            active.append(_life(fleet, scene, fates[scene]))
        for life in list(active):
            if next(life, "ended") == "ended":
                active.remove(life)
                yield len(fates) - len(waiting) - len(active)
                progressed = time.monotonic()
        if time.monotonic() - progressed > _PATIENCE_SECONDS:
            raise TimeoutError(f"{len(active)} jobs never finished.")
        time.sleep(0.5)


def _life(fleet: Fleet, scene: str, fate: str) -> Iterator[None]:
    """Yields while it waits."""
    request: dict[str, Any] = {
        "reference": "scenes/reference",
        "moving": f"scenes/{scene}",
        "collection": "trial" if fate == "trial" else "soak",
        "options": {"field": "compact"},
    }

    def run(**more: Any) -> Iterator[None]:
        fleet.call("POST", "/jobs", request | more).raise_for_status()
        job.update(fleet.call("POST", "/jobs", request).json())  # asked twice, as after a time-out
        while not job["finished"]:
            yield
            job.update(fleet.call("GET", f"/jobs/{job['id']}").json())

    job: dict[str, Any] = {}
    yield from run()
    if fate.startswith("deleted"):
        for link in job["links"]:
            if link["rel"] == "result":
                fleet.call("DELETE", link["href"][link["href"].index("/stac/") :])
    if fate in _JOBS_OF:
        yield from run(force=fate == "forced")


def _problems(fleet: Fleet, fates: dict[str, str], jobs: list[Any]) -> dict[str, int]:
    items = _listed(fleet, "/stac/search?limit=200&filter=deprecated IN (true, false)", "features")
    shown = [item for item in items if not item["properties"].get("deprecated")]
    stored, found = (
        Counter(i["properties"]["coreg:moving_id"] for i in of) for of in (items, shown)
    )
    asked = Counter(job["request"]["moving"]["id"] for job in jobs)
    results = Counter({scene: _RESULTS_OF.get(fate, 1) for scene, fate in fates.items()})
    current = Counter({scene: min(number, 1) for scene, number in results.items()})
    expected = Counter({scene: _JOBS_OF.get(fate, 1) for scene, fate in fates.items()})
    lost = (expected - asked) | (results - stored) | (current - found)
    doubled = (asked - expected) | (stored - results) | (found - current)
    sizes = {
        unquote(asset["href"].partition("/assets/")[2]): asset["file:size"]
        for item in items
        for asset in item["assets"].values()
    }
    owned = {*sizes, *(f"{item['collection']}/{item['id']}.json" for item in items)}
    # The files of a killed attempt may stay until that attempt's time limit has passed.
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        files = {file.key: file.size for file in fleet.bucket.objects.all()}
        if files.keys() <= owned or time.monotonic() > deadline:
            break
        time.sleep(5)
    return {
        "Jobs failed": sum(job["status"] == "failed" for job in jobs),
        "Scenes with a job or a result lost": len(lost),
        "Scenes with a job or a result doubled": len(doubled),
        "Files missing or cut short": sum(
            key not in files or files[key] != sizes.get(key, files[key]) for key in owned
        ),
        "Files orphaned": len(files.keys() - owned),
    }


def _listed(fleet: Fleet, path: str, kind: str) -> list[Any]:
    page = fleet.call("GET", path).raise_for_status().json()
    onward = [link["href"].split("/", 3)[3] for link in page["links"] if link["rel"] == "next"]
    return page[kind] + (_listed(fleet, f"/{onward[0]}", kind) if onward else [])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000, help="scenes; 15%% get a second job")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--work", type=Path, default=Path(".bench"), help="for the logs")
    options = parser.parse_args()
    sys.exit(not soak(options.jobs, options.work / "soak", options.seed))
