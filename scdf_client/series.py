"""A series as the service last described it, and its copy in a folder."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pystac

from scdf_client.job import Job

SERIES_PREFIX = "series-"
SERIES_FILES = ("shifts.csv", "report.html")
_COLLECTION_FILE = "collection.json"


@dataclass(frozen=True)
class Series(Job):
    """A series as it was when it was fetched. `Client.series` fetches it again.

    Its `id`, `status`, `error`, `report_url` and `document` are as a job's are. `progress` is that
    of the whole series, `stage` is its step, and `result_url` is the collection of its results.
    """

    @property
    def dates(self) -> Mapping[str, int | None]:
        """The `total` of its dates, and how many are `aligned` and `declined`, once known."""
        return self.document["dates"]


def check_folder(series: Series, folder: Path) -> None:
    """Only what a download from the same collection left may be replaced."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        links = json.loads((folder / _COLLECTION_FILE).read_bytes())["links"]
        if any((link["rel"], link["href"]) == ("via", series.result_url) for link in links):
            return
    for name in (_COLLECTION_FILE, *SERIES_FILES):
        if os.path.lexists(folder / name):
            advice = "Move it, or choose another folder."
            raise FileExistsError(f"{folder / name} is in the way. {advice}")


def save_series(
    series: Series, items: Sequence[pystac.Item], files: Mapping[str, bytes], folder: Path
) -> pystac.Collection:
    """Write the collection of `items`, each of which lies in the folder of its ID, and `files`."""
    collection = pystac.Collection(
        series.document["request"]["collection"],
        "A co-registered time series.",
        pystac.Extent.from_items(items),
        title=series.document["name"],
        license="other",
    )
    document = collection.to_dict(include_self_link=False)
    document["links"] = [
        {"rel": "via", "href": series.result_url},
        *({"rel": "item", "href": f"./{item.id}/item.json"} for item in items),
    ]
    for name, content in {
        _COLLECTION_FILE: json.dumps(document, indent=2).encode(),
        **files,
    }.items():
        draft = folder / f".{name}.part"
        draft.write_bytes(content)
        draft.replace(folder / name)
    return pystac.Collection.from_file((folder / _COLLECTION_FILE).absolute())
