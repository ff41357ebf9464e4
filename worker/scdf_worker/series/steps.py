"""One attempt at one step of a series: a stage of the library, and the jobs that follow from it."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import sqlalchemy as sa

from scdf.errors import PairDeclined
from scdf.reporting import ProgressCallback, Reporter
from scdf.series import stages
from scdf.series.series import Series as Alignment
from scdf.sources import Sources
from scdf_service import clock
from scdf_service.callers import Caller
from scdf_service.jobs.admission import check_quota
from scdf_service.jobs.leases import Lease, LeaseLost
from scdf_service.jobs.model import Failure, Status
from scdf_service.series.gathering import gather
from scdf_service.series.model import Roster, Step
from scdf_service.series.steps import Task, begin_step
from scdf_service.series.store import change_series
from scdf_service.service import Service
from scdf_service.workflows.owed_dates import without_result
from scdf_worker.publish import item_id_of, publish, uploads_for
from scdf_worker.series.outcome import write_outcome
from scdf_worker.series.shelf import AttemptShelf

_WARPING = 0.95  # of a warp's progress; publishing is the rest


class StepAttempt:
    """Whatever a step leaves is stored in the transaction that ends its job, or not at all."""

    def __init__(
        self,
        service: Service,
        lease: Lease,
        sources: Sources,
        folder: Path,
        progress: ProgressCallback,
    ) -> None:
        series = service.series.get(lease.job.series or "")
        if series is None:
            raise LeaseLost  # it has just been deleted, and this job with it
        self._service, self._lease, self._series = service, lease, series
        self._sources, self._folder, self._progress = sources, folder, Reporter(progress)
        self._roster = service.series.roster(series)
        self._shelf = AttemptShelf(service, lease, series.line, folder.with_name("shelf"))

    def run(self) -> None:
        step = Step(self._lease.job.step or "")
        self._progress(step, 0)
        {
            Step.GATHER: self._gather,
            Step.SURVEY: self._survey,
            Step.LINK: self._link,
            Step.MEASURE: self._measure,
            Step.SOLVE: self._solve,
            Step.WARP: self._warp,
            Step.REPORT: self._report,
        }[step](*self._lease.job.date_keys)  # type: ignore[operator]

    def _gather(self) -> None:
        series, store = self._series, self._service.series
        with self._service.engine.begin() as connection:
            started = series.started or clock.now()
            change_series(connection, series, status=Status.RUNNING, started=started)
        self._roster, _ = gather(series.work, self._sources, self._roster)
        surveyed, total = store.surveyed(series), len(self._roster.dates)
        tasks = self._tasks([(key,) for key in self._alignment().keys if key not in surveyed])
        with self._shelf.committed() as connection:
            self._record(connection, self._roster, total=total)
            check_quota(connection, Caller(series.origin.owner, quota=series.quota), series.id)
            self._succeed(connection, Step.SURVEY, tasks)

    def _survey(self, key: str) -> None:
        stages.survey_date(self._alignment(), key, self._progress)
        self._end()

    def _link(self) -> None:
        self._end(Step.MEASURE, stages.choose_links(self._alignment()))

    def _measure(self, moving: str, reference: str) -> None:
        stages.measure_link(self._alignment(), moving, reference, self._progress)
        self._end()

    def _solve(self) -> None:
        solved = stages.solve(self._alignment(), self._progress)
        owed = {date.key for date in without_result(self._service, self._series)}
        self._end(Step.WARP, [(key,) for key in solved if key in owed])

    def _warp(self, key: str) -> None:
        item = stages.write_date(
            self._alignment(),
            key,
            self._folder,
            item_id=item_id_of(self._lease.job),
            progress=self._progress.span(0, _WARPING),
        )
        if item is None:
            return self._end()
        # The shelf's note may come first, since every attempt gives the item the same ID.
        with self._shelf.committed():
            pass
        report = partial(self._progress.span(_WARPING, 1), "publishing")
        with uploads_for(self._service, self._lease, self._folder) as uploads:
            publish(self._service, self._lease, self._folder, uploads, report)

    def _report(self) -> None:
        roster, aligned, refusal = write_outcome(self._alignment(), self._roster)
        with self._shelf.committed() as connection:
            self._record(connection, roster, aligned=aligned)
            if refusal:
                why = Failure(PairDeclined.code, refusal)
                self._service.leases.decline(connection, self._lease, why, None)
            else:
                self._succeed(connection)

    def _alignment(self) -> Alignment:
        return Alignment(
            self._roster.images,
            self._series.work.options,
            self._shelf,
            self._sources,
            self._roster.references,
            self._service.settings.threads,
        )

    def _tasks(self, keys: Sequence[tuple[str, ...]]) -> list[Task]:
        images = self._roster.images
        return [Task(each, *map(images.get, each)) for each in keys]

    def _record(self, connection: sa.Connection, roster: Roster, **counts: int) -> None:
        change_series(connection, self._series, roster=roster.stored, **counts)

    def _end(self, then: Step | None = None, keys: Sequence[tuple[str, ...]] = ()) -> None:
        with self._shelf.committed() as connection:
            self._succeed(connection, then, self._tasks(keys))

    def _succeed(
        self, connection: sa.Connection, then: Step | None = None, tasks: Sequence[Task] = ()
    ) -> None:
        if then:
            begin_step(connection, self._series.id, then, tasks)
        self._service.leases.succeed(connection, self._lease)
