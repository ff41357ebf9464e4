"""Fetching and deleting results."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import pystac

from scdf_client.calls.base import Calls, item_path, path_of
from scdf_client.download import save_result
from scdf_client.errors import ApiError
from scdf_client.job import Job
from scdf_client.series import Series


class ResultCalls(Calls):
    def result(self, job: Job | str) -> pystac.Item:
        """The STAC item of a successful `job`, such as `wait` returns, or `COLLECTION/ITEM`."""
        if isinstance(job, str):
            return pystac.Item.from_dict(self._service.call("GET", item_path(job)))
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
        self._service.call("DELETE", item_path(name))

    def delete_collection(self, collection: str) -> None:
        """Delete the `collection` of results, and every result in it that the token may delete."""
        self._service.call("DELETE", path_of("stac/collections", collection))

    def _series_file(self, series: Series, name: str) -> bytes:
        url = f"{self._service.url}{path_of('series', series.id)}/{name}"
        return b"".join(self._service.fetch(self._service.url, url))
