"""Asking for jobs, and following them."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from scdf_client.calls.base import Calls, ItemName, given, path_of
from scdf_client.errors import ApiError
from scdf_client.job import Job
from scdf_client.series import SERIES_PREFIX, Series

_LONGEST_PAUSE = 2.0
_LONGEST_OUTAGE = 120.0
_LARGEST_BATCH = 100


class JobCalls(Calls):
    def submit(
        self, reference: ItemName | Sequence[ItemName], moving: ItemName, **fields: Any
    ) -> Job:
        """Ask for a pair to be registered, and return its job without waiting.

        If the same work was asked for before, and did not fail, that job is returned.

        Args:
            reference: The item that stays in place: `ID`, `COLLECTION/ID`, or a mapping with
                `catalog`, `collection` and `id`. A list of these is read as a mosaic.
            moving: The item to correct, in the same forms.
            **fields: The rest of `POST /jobs`: `catalog`, `options` such as
                `{"resampling": "auto"}`, the result's `collection`, `priority`, `force` and
                `webhook`.
        """
        return Job.from_dict(self._post_job(reference, moving, fields))

    def submit_batch(self, requests: Iterable[Mapping[str, Any]]) -> list[Job | ApiError]:
        """Ask for many pairs, and return for each its job or the error that refused it.

        Args:
            requests: Any number of mappings, each with the arguments of `submit` by name.
        """
        bodies = [given(request) for request in requests]
        outcomes: list[Job | ApiError] = []
        size = _LARGEST_BATCH
        while part := bodies[len(outcomes) : len(outcomes) + size]:
            try:
                outcomes += map(
                    _outcome, self._service.call("POST", "/jobs/batch", json=part)["results"]
                )
            except ApiError as error:
                if error.code != "too_large" or len(part) == 1:
                    raise
                size = len(part) // 2
        return outcomes

    def dry_run(
        self, reference: ItemName | Sequence[ItemName], moving: ItemName, **fields: Any
    ) -> dict[str, Any]:
        """Check that `reference` and `moving` exist and overlap, and queue nothing.

        The arguments and `fields` are those of `submit`. The answer shows the request with its
        collections filled in, and any job that already does this work.
        """
        return self._post_job(reference, moving, fields, dry_run=True)

    def job(self, job_id: str) -> Job:
        """The job with the ID `job_id`, as it is now. Given a series' ID, the series."""
        return self._on_record("GET", job_id)

    def jobs(self, **filters: Any) -> Iterator[Job]:
        """All jobs, newest first. Pages are fetched as you iterate.

        Args:
            **filters: Those of `GET /jobs`: `status`, `reference`, `moving`, `collection`,
                `owner`, `subscription`, `series`, `error_code`, `created_after` and
                `created_before`.
        """
        return map(Job.from_dict, self._listed("jobs", filters))

    def cancel(self, job_id: str) -> Job:
        """Cancel the waiting or running job or series `job_id`, and return it as `dismissed`."""
        return self._on_record("DELETE", job_id)

    def retry(self, job_id: str, *, priority: int | None = None) -> Job:
        """Ask again for the work of the job or series `job_id`, and return what then has it.

        It keeps that job's `priority`, unless you give another.
        """
        return self._on_record("POST", job_id, "/retry", params=given({"priority": priority}))

    def retry_failed(self, **filters: Any) -> list[str]:
        """Retry every failed job that has not been retried yet, and return the new jobs' IDs.

        Args:
            **filters: Those of `jobs`, and a `priority` for the new jobs.

        Raises:
            ApiError: Some were refused. The message says how many others were retried.
        """
        body, retried, refused = given(filters), [], []
        while True:
            answer = self._service.call("POST", "/jobs/retry", json=body)
            retried += answer["jobs"]
            refused += answer["refused"]
            if not answer["before"]:
                break
            body["before"] = answer["before"]
        if refused:
            job, problem = refused[-1]["job"], refused[-1]["problem"]
            message = f"Retried {len(retried)}, but job {job} was refused: {problem['detail']}"
            raise ApiError(message, problem["code"], problem["status"])
        return retried

    def wait(
        self,
        job_id: str,
        *,
        timeout: float = math.inf,
        on_update: Callable[[Job], object] | None = None,
    ) -> Job:
        """Return a job once it has ended, even if it failed. This outlasts a service's restart.

        Args:
            job_id: The job's ID, or a series' ID.
            timeout: The most seconds to wait.
            on_update: Called with the job each time it is fetched, such as to show progress.

        Raises:
            TimeoutError: The time ran out. The job goes on running.
        """
        began = answered = time.monotonic()
        while True:
            try:
                job = self.job(job_id)
            except ApiError as error:
                if not error.may_pass or time.monotonic() - answered > _LONGEST_OUTAGE:
                    raise
            else:
                answered = time.monotonic()
                if on_update:
                    on_update(job)
                if job.finished:
                    return job
            waited = time.monotonic() - began
            if waited >= timeout:
                raise TimeoutError(f"Job {job_id} had not finished after {timeout:g} s.")
            time.sleep(min(0.1 + waited / 20, _LONGEST_PAUSE, timeout - waited))

    def _on_record(self, method: str, record_id: str, action: str = "", **content: Any) -> Job:
        is_series = record_id.strip().startswith(SERIES_PREFIX)
        path = path_of("series" if is_series else "jobs", record_id) + action
        return (Series if is_series else Job).from_dict(self._service.call(method, path, **content))

    def _post_job(self, reference: Any, moving: Any, fields: Any, **query: Any) -> Any:
        body = {"reference": reference, "moving": moving, **given(fields)}
        return self._service.call("POST", "/jobs", json=body, params=query)


def _outcome(entry: Mapping[str, Any]) -> Job | ApiError:
    if problem := entry["problem"]:
        return ApiError(problem["detail"], problem["code"], problem["status"])
    return Job.from_dict(entry["job"])
