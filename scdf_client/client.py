"""Submitting jobs, fetching their results, and managing subscriptions."""

import math
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import pystac

from scdf_client.download import save_result
from scdf_client.errors import ApiError
from scdf_client.job import Job
from scdf_client.series import SERIES_FILES, SERIES_PREFIX, Series, check_folder, save_series
from scdf_client.transport import Transport

_LONGEST_PAUSE = 2.0
_LONGEST_OUTAGE = 120.0
_LARGEST_BATCH = 100

_Item = str | Mapping[str, str]


class Client:
    """A connection to one service. Use it in a `with` block, or call `close`.

    Every method raises `ApiError` when the service refuses a request or cannot be reached.

    Args:
        url: Where the service answers.
        token: Its bearer token, if it has any. It is sent to no other address.
    """

    def __init__(self, url: str = "http://127.0.0.1:8000", token: str | None = None) -> None:
        self._service = Transport(url, token)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection. Jobs go on running."""
        self._service.close()

    def submit(self, reference: _Item | Sequence[_Item], moving: _Item, **fields: Any) -> Job:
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
        bodies = [_given(request) for request in requests]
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
        self, reference: _Item | Sequence[_Item], moving: _Item, **fields: Any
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
        return self._on_record("POST", job_id, "/retry", params=_given({"priority": priority}))

    def retry_failed(self, **filters: Any) -> list[str]:
        """Retry every failed job that has not been retried yet, and return the new jobs' IDs.

        Args:
            **filters: Those of `jobs`, and a `priority` for the new jobs.

        Raises:
            ApiError: Some were refused. The message says how many others were retried.
        """
        body, retried, refused = _given(filters), [], []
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

    def result(self, job: Job | str) -> pystac.Item:
        """The STAC item of a successful `job`, such as `wait` returns, or `COLLECTION/ITEM`."""
        if isinstance(job, str):
            return pystac.Item.from_dict(self._service.call("GET", _item_path(job)))
        if isinstance(job, Series):
            raise ApiError(f"{job.id} has many results: use download_series.", "conflict", 409)
        if job.result_url is None:
            cause = f" {job.error['message']}" if job.error else ""
            raise ApiError(
                f"Job {job.id} has no result: it is {job.status}.{cause}", "conflict", 409
            )
        # By path, so that the token goes only to the address that the caller gave.
        path = job.result_url[job.result_url.rindex("/stac/collections/") :]
        return pystac.Item.from_dict(self._service.call("GET", path))

    def report(self, job: Job) -> bytes:
        """The HTML page that shows how `job` succeeded, or why its pair was declined."""
        if job.report_url is None:
            raise ApiError(f"Job {job.id} is {job.status}, and has no report.", "conflict", 409)
        if isinstance(job, Series):
            return self._series_file(job, "report.html")
        served_at = job.document["links"][0]["href"].rpartition("/jobs/")[0]
        return b"".join(self._service.fetch(served_at, job.report_url))

    def download(
        self, item: pystac.Item, folder: str | Path, *, assets: Iterable[str] | None = None
    ) -> pystac.Item:
        """Save a result as `scdf register` would, and return the item with local files.

        Args:
            item: The result, from `result` or from a search of the service.
            folder: Where to put it. Whole files are kept, and a broken-off one is resumed.
            assets: The keys of the assets to fetch. By default, all.

        Raises:
            FileExistsError: The folder holds another item, or another file is in the way.
            ValueError: The item has no such asset.
        """
        served_at = (item.get_self_href() or "").rpartition("/stac/collections/")[
            0
        ] or self._service.url
        keys = [assets] if isinstance(assets, str) else assets
        return save_result(item, Path(folder), keys, partial(self._service.fetch, served_at))

    def delete_result(self, result: Job | pystac.Item | str) -> None:
        """Delete a result with its files. Submitting its work again makes it anew.

        Args:
            result: A successful job, its item, or `COLLECTION/ITEM`.
        """
        item = self.result(result) if isinstance(result, Job) else result
        name = item if isinstance(item, str) else f"{item.collection_id}/{item.id}"
        self._service.call("DELETE", _item_path(name))

    def delete_collection(self, collection: str) -> None:
        """Delete the `collection` of results, and every result in it that the token may delete."""
        self._service.call("DELETE", _path("stac/collections", collection))

    def submit_series(self, images: Iterable[_Item] | None = None, **fields: Any) -> Series:
        """Ask for many dates to be aligned jointly, and return the series without waiting.

        `wait`, `cancel` and `retry` take its ID. Asking again with more dates adds them.

        Args:
            images: The items, each given as for `submit`. Leave it out for a search.
            **fields: The rest of `POST /series`: a `search` with its `bbox`, `start`, `end` and
                `max_cloud_cover`; a `reference`, `catalog`, `options`, `collection` and `name`;
                `priority`, `force` and `webhook`.
        """
        return Series.from_dict(self._post_series(images, fields))

    def dry_run_series(
        self, images: Iterable[_Item] | None = None, **fields: Any
    ) -> dict[str, Any]:
        """The `dates` and `cost` of what `submit_series` would do with `images` and `fields`."""
        return self._post_series(images, fields, dry_run=True)

    def series(self, series_id: str) -> Series:
        """The series with the ID `series_id`, as it is now."""
        return Series.from_dict(self._service.call("GET", _path("series", series_id)))

    def list_series(self, **filters: Any) -> Iterator[Series]:
        """All series, newest first, under the `filters` `status`, `owner` and `collection`."""
        return map(Series.from_dict, self._listed("series", filters))

    def series_dates(self, series_id: str) -> list[dict[str, Any]]:
        """Each date of the series `series_id`, with its verdict, its shift and its result's ID."""
        return self._service.call("GET", f"{_path('series', series_id)}/dates")["dates"]

    def download_series(
        self, series_id: str, folder: str | Path, *, assets: Iterable[str] | None = None
    ) -> pystac.Collection:
        """Save a successful series' items, table and report, and return their collection.

        Args:
            series_id: The series' ID.
            folder: Where to put it. Files that are already there and whole are kept.
            assets: The keys of the assets to fetch. By default, all.

        Raises:
            FileExistsError: A file that is not this series' is in the way.
            ValueError: An item has no such asset.
        """
        series, folder = self.series(series_id), Path(folder)
        ids = [row["item_id"] for row in self.series_dates(series_id) if row["item_id"]]
        if not (series.result_url and ids):
            cause = "they have been deleted" if series.result_url else f"it is {series.status}"
            raise ApiError(f"{series.id} has no results to fetch: {cause}.", "conflict", 409)
        check_folder(series, folder)
        keys = assets if assets is None or isinstance(assets, str) else list(assets)
        collection = _path("stac/collections", series.document["request"]["collection"])
        items = []
        for item_id in ids:
            if not re.fullmatch(r"\w[\w.-]*", item_id):
                raise ValueError(f"{item_id!r} cannot be the name of a folder.")
            item = pystac.Item.from_dict(self._service.call("GET", f"{collection}/items/{item_id}"))
            items.append(self.download(item, folder / item_id, assets=keys))
        files = {name: self._series_file(series, name) for name in SERIES_FILES}
        return save_series(series, items, files, folder)

    def subscribe(self, **fields: Any) -> dict[str, Any]:
        """Have each new item registered as it arrives, and return the subscription.

        Args:
            **fields: Those of `POST /subscriptions`. The source `collections` are required, and
                so is a `reference` unless `series` is true. Others are `name`, `area`, `start`,
                `max_cloud_cover` and `options`.
        """
        return self._service.call("POST", "/subscriptions", json=fields)

    def preview(self, subscription_id: str | None = None, /, **fields: Any) -> dict[str, Any]:
        """The pairs that a subscription would register. Nothing is stored.

        Give an existing one's `subscription_id`, or else the `fields` of `subscribe`.
        """
        if subscription_id is not None:
            return self._service.call("GET", f"{_path('subscriptions', subscription_id)}/preview")
        return self._service.call("POST", "/subscriptions", json=fields, params={"dry_run": True})

    def subscription(self, subscription_id: str) -> dict[str, Any]:
        """The subscription `subscription_id`, with its health, errors, counts and references."""
        return self._service.call("GET", _path("subscriptions", subscription_id))

    def subscriptions(self) -> list[dict[str, Any]]:
        """All subscriptions, oldest first."""
        return self._service.call("GET", "/subscriptions")["subscriptions"]

    def change_subscription(self, subscription_id: str, **fields: Any) -> dict[str, Any]:
        """Change the subscription `subscription_id`, and return it.

        `fields` may be `paused`, `name`, `area`, `filter`, `max_cloud_cover`, `start`,
        `poll_seconds`, `lookback_days`, `reference` and `options`. After a change of the last two,
        the items that have no aligned result are tried again.
        """
        return self._service.call("PATCH", _path("subscriptions", subscription_id), json=fields)

    def unsubscribe(self, subscription_id: str) -> None:
        """Delete the subscription `subscription_id`. Its jobs and their results stay."""
        self._service.call("DELETE", _path("subscriptions", subscription_id))

    def announce(self, notice: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Tell the subscriptions of new items, and return the events that were stored.

        Args:
            notice: A STAC item, an ItemCollection, or a message such as `{"id": "ITEM_ID"}`.
        """
        return self._service.call("POST", "/events", json=notice)["events"]

    def events(self, **filters: Any) -> Iterator[dict[str, Any]]:
        """All stored events, newest first, under the `filters` of `GET /events`: `status`."""
        return self._listed("events", filters)

    def replay(self, event_id: str) -> dict[str, Any]:
        """Have the service act again on the stored event `event_id`, and return the event."""
        return self._service.call("POST", f"{_path('events', event_id)}/replay")

    def _listed(self, kind: str, filters: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        query = _given(filters)
        while True:
            page = self._service.call("GET", f"/{kind}", params=query)
            yield from page[kind]
            if not any(link["rel"] == "next" for link in page["links"]):
                return
            query["before"] = page[kind][-1]["id"]

    def _on_record(self, method: str, record_id: str, action: str = "", **content: Any) -> Job:
        is_series = record_id.strip().startswith(SERIES_PREFIX)
        path = _path("series" if is_series else "jobs", record_id) + action
        return (Series if is_series else Job).from_dict(self._service.call(method, path, **content))

    def _series_file(self, series: Series, name: str) -> bytes:
        url = f"{self._service.url}{_path('series', series.id)}/{name}"
        return b"".join(self._service.fetch(self._service.url, url))

    def _post_series(self, images: Iterable[_Item] | None, fields: Any, **query: Any) -> Any:
        body = _given({"images": None if images is None else list(images), **fields})
        dates = {name: day.isoformat() for name, day in body.items() if isinstance(day, date)}
        return self._service.call("POST", "/series", json=body | dates, params=query)

    def _post_job(self, reference: Any, moving: Any, fields: Any, **query: Any) -> Any:
        body = {"reference": reference, "moving": moving, **_given(fields)}
        return self._service.call("POST", "/jobs", json=body, params=query)


def _outcome(entry: Mapping[str, Any]) -> Job | ApiError:
    if problem := entry["problem"]:
        return ApiError(problem["detail"], problem["code"], problem["status"])
    return Job.from_dict(entry["job"])


def _path(kind: str, name: str) -> str:
    return f"/{kind}/{quote(name.strip(), safe='').replace('.', '%2E') or '%20'}"


def _item_path(name: str) -> str:
    """Of `COLLECTION/ITEM`, or of the item's own URL."""
    in_url = re.search(r"/stac/collections/([^/]+)/items/([^/]+)$", name)
    collection, item_id = in_url.groups() if in_url else name.partition("/")[::2]
    return _path("stac/collections", collection) + _path("items", item_id)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
