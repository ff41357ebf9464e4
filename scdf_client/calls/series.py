"""Asking for series, and fetching them."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

import pystac

from scdf_client.calls.base import ItemName, given, path_of
from scdf_client.calls.results import ResultCalls
from scdf_client.errors import ApiError
from scdf_client.series import SERIES_FILES, Series, check_folder, save_series


class SeriesCalls(ResultCalls):
    def submit_series(self, images: Iterable[ItemName] | None = None, **fields: Any) -> Series:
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
        self, images: Iterable[ItemName] | None = None, **fields: Any
    ) -> dict[str, Any]:
        """The `dates` and `cost` of what `submit_series` would do with `images` and `fields`."""
        return self._post_series(images, fields, dry_run=True)

    def series(self, series_id: str) -> Series:
        """The series with the ID `series_id`, as it is now."""
        return Series.from_dict(self._service.call("GET", path_of("series", series_id)))

    def list_series(self, **filters: Any) -> Iterator[Series]:
        """All series, newest first, under the `filters` `status`, `owner` and `collection`."""
        return map(Series.from_dict, self._listed("series", filters))

    def series_dates(self, series_id: str) -> list[dict[str, Any]]:
        """Each date of the series `series_id`, with its verdict, its shift and its result's ID."""
        return self._service.call("GET", f"{path_of('series', series_id)}/dates")["dates"]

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
        collection = series.document["request"]["collection"]
        items = []
        for item_id in ids:
            if not re.fullmatch(r"\w[\w.-]*", item_id):
                raise ValueError(f"{item_id!r} cannot be the name of a folder.")
            item = self.result(f"{collection}/{item_id}")
            items.append(self.download(item, folder / item_id, assets=keys))
        files = {name: self._series_file(series, name) for name in SERIES_FILES}
        return save_series(series, items, files, folder)

    def _post_series(self, images: Iterable[ItemName] | None, fields: Any, **query: Any) -> Any:
        body = given({"images": None if images is None else list(images), **fields})
        dates = {name: day.isoformat() for name, day in body.items() if isinstance(day, date)}
        return self._service.call("POST", "/series", json=body | dates, params=query)
