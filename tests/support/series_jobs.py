"""Series in the service: workers in this process, and stages that need no pixels."""

from collections import Counter, deque
from datetime import UTC, datetime, timedelta

import numpy as np
from affine import Affine

from scdf.series import stages
from scdf.series.summary import DateSummary, SeriesSummary
from scdf_service.jobs.dispatch import send_due
from scdf_worker.runner import run_job
from tests.support import scenes
from tests.support.jobs import write_result


class Fifo(deque):
    send = deque.append
    depth = deque.__len__


def work_off(service, queue=None, until=lambda: False):
    """Be the sweeper once, and then a worker, which has to send each next step's jobs itself."""
    queue = Fifo() if queue is None else queue
    send_due(service.engine, queue)
    while not until() and (queue or send_due(service.engine, queue)):
        run_job(service, queue.popleft(), queue=queue)


class QuickStages:
    """Keeps its work on the shelf as the real stages do. A date named `cloud...` is declined."""

    def __init__(self, monkeypatch):
        self.done = Counter()
        self.before = lambda step, key: None
        for name in (
            "survey_date",
            "choose_links",
            "measure_link",
            "solve",
            "write_date",
            "finish",
        ):
            monkeypatch.setattr(stages, name, getattr(self, name))

    def _do(self, series, step, key):
        if series.shelf.get(f"{step}/{key}") is None or step == "warp":
            self.before(step, key)
            series.shelf.put(f"{step}/{key}", key.encode())
            self.done[step] += 1

    def survey_date(self, series, key, progress):
        self._do(series, "survey", key)

    def choose_links(self, series):
        first, *others = series.keys
        assert all(series.shelf.get(f"survey/{key}") == key.encode() for key in series.keys)
        series.shelf.put("ledger", b"chosen")
        return [(key, first) for key in others if not series.shelf.get(f"measure/{key}")][:2]

    def measure_link(self, series, moving, reference, progress):
        self._do(series, "measure", moving)

    def solve(self, series, progress):
        series.shelf.put("ledger", b"solved")
        clear = [key for key in series.images if not key.startswith("cloud")]
        return clear if clear[1:] else []

    def write_date(self, series, key, folder, *, item_id, progress):
        self._do(series, "warp", key)
        write_result(
            None, series.images[key], None, folder, item_id=item_id, progress=progress, report=b"p"
        )
        return True

    def finish(self, series, left_out):
        def row(key, name, reason):
            if series.shelf.get(f"warp/{key}"):
                return DateSummary(key, name, None, None, None, "verified", **FIGURES)
            return DateSummary(key, name, None, None, None, "declined", reason)

        dates = [row(key, ref.id, "Only cloud.") for key, ref in series.images.items()]
        dates += [row(f"left-{n}", each.id, each.reason) for n, each in enumerate(left_out)]
        return SeriesSummary(dates, [], series.options)


FIGURES = {"east_m": 1.5, "north_m": -2.0, "uncertainty_m": 0.25, "misclosure_m": 0.1}


def write_dates(folder, count, size=160):
    """Rasters of one ground with their times, and the correction in metres that each needs."""
    random = np.random.default_rng(0)
    times, corrections = {}, {}
    for n in range(count):
        east, north = corrections[f"date-{n}"] = random.uniform(-20, 20, 2)
        pixels = scenes.ground(size) + random.normal(0, 10, (size, size))
        place = Affine.translation(-east, -north) @ scenes.PLACE
        path = scenes.write(folder / f"date-{n}.tif", pixels.astype("uint16"), place)
        times[path] = datetime(2024, 6, 1, tzinfo=UTC) + timedelta(days=5 * n)
    return times, corrections
