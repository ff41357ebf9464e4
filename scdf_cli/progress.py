"""Progress on standard error: a bar on a terminal, plain lines elsewhere."""

import sys
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 10
_SECONDS_TO_JUDGE_BY, _SHARE_TO_JUDGE_BY = 2, 0.02


@contextmanager
def progress_display(*, time_left: bool = False) -> Iterator[Callable[[str, float], None]]:
    """A callback that takes a stage's name and the fraction of the whole task that is done."""
    left: Callable[[float], str] = TimeLeft() if time_left else lambda fraction: ""
    if not sys.stderr.isatty():
        yield _PlainLines(left)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    stage_column = TextColumn("{task.description:<20}", markup=False)
    columns = stage_column, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    left_column = TextColumn("{task.fields[left]}")
    with Progress(*columns, left_column, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1, left="")
        yield lambda stage, done: bar.update(
            task, description=stage, completed=done, left=left(done)
        )


class TimeLeft:
    """In words, by the pace of the later half of the run, since a resumed one starts fast."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._seen: list[tuple[float, float]] = []

    def __call__(self, fraction: float) -> str:
        now = self._clock()
        if not self._seen or now - self._seen[-1][0] >= 0.25:
            self._seen.append((now, fraction))
        halfway = bisect_left(self._seen, ((self._seen[0][0] + now) / 2,))
        then, before = self._seen[max(halfway - 1, 0)]
        is_early = now - self._seen[0][0] < _SECONDS_TO_JUDGE_BY or fraction < _SHARE_TO_JUDGE_BY
        if is_early or not before < fraction < 1:
            return ""
        seconds = (1 - fraction) * (now - then) / (fraction - before)
        if seconds < 90:
            return f"about {max(5, 5 * round(seconds / 5))} s left"
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"about {hours} h {minutes} min left" if hours else f"about {minutes} min left"


class _PlainLines:
    """A line for each stage, and another now and then while a long one lasts.

    The first stage is passed over in silence, so that bad input prints its message alone.
    """

    def __init__(self, time_left: Callable[[float], str]) -> None:
        self._time_left = time_left
        self._stages: set[str] = set()
        self._last_line = time.monotonic()

    def __call__(self, stage: str, fraction: float) -> None:
        now, left = time.monotonic(), self._time_left(fraction)
        begins = stage not in self._stages and fraction > 0
        if begins or now - self._last_line >= _SECONDS_BETWEEN_LINES:
            print(f"{fraction:4.0%} {stage}{left and f', {left}'}", file=sys.stderr, flush=True)
            self._stages.add(stage)
            self._last_line = now
