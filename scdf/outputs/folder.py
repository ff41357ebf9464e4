"""Putting a result into a folder all at once, without touching anything else in it."""

import json
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scdf.errors import BadInput, PairDeclined, ServiceError
from scdf.hrefs import safe_name
from scdf.outputs.scratch import draft_of, scratch_in
from scdf_stac.vocabulary import EARLIER_SCHEMA_URIS, SCHEMA_URI

ITEM_FILE = "item.json"
DECLINED_FILE = "declined.html"
_REPORT_MARK = b'<meta name="generator" content="scdf-stac '


@contextmanager
def result_folder(folder: Path, names: Collection[str], inputs: Iterable[Path]) -> Iterator[Path]:
    """A place to write the files `names`; they move into `folder` if the block succeeds.

    They replace an earlier result there, unless that is among the `inputs`, and nothing else.
    """
    with scratch_in(folder) as scratch:
        protected = {os.path.realpath(path) for path in inputs}
        _replaceable(folder, names, protected)
        yield scratch
        # The item goes first and comes last, so that it never describes another run's files.
        for name in _replaceable(folder, names, protected):
            (folder / name).unlink(missing_ok=True)
        for name in sorted(names, key=lambda name: name == ITEM_FILE):
            (scratch / name).replace(folder / name)
        if _is_report(folder / DECLINED_FILE):
            (folder / DECLINED_FILE).unlink()


def leave_declined_report(folder: Path, page: bytes) -> Path:
    """Put the page into `folder`, in place of an earlier one and of nothing else."""
    path = folder / DECLINED_FILE
    if os.path.lexists(path) and not _is_report(path):
        raise BadInput(f"{path} is in the way.")
    with draft_of(path) as draft:
        draft.write_bytes(page)
    return path


def explained(refusal: PairDeclined, folder: Path) -> PairDeclined:
    """The refusal, saying where in `folder` its report now is."""
    if refusal.report is None:
        return refusal
    try:
        remark = (
            f"{leave_declined_report(folder, refusal.report)} shows both images and the evidence."
        )
    except (ServiceError, OSError) as error:  # the decline is still the news
        remark = f"Its report could not be written: {error}"
    return PairDeclined(f"{refusal} {remark}", refusal.report, refusal.at_fault)


def _is_report(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return _REPORT_MARK in file.read(256)
    return False


def _replaceable(folder: Path, names: Collection[str], protected: Collection[str]) -> list[str]:
    earlier = _earlier_result(folder)
    for name in (*earlier, *names):
        path = folder / name
        if os.path.realpath(path) in protected:
            raise BadInput(f"{path} is an input and would be replaced. Choose another folder.")
        if os.path.lexists(path) and (name not in earlier or path.is_dir()):
            raise BadInput(
                f"{path} is in the way, and is not part of an earlier result. "
                "Move it, or choose another folder."
            )
    return earlier


def _earlier_result(folder: Path) -> list[str]:
    try:
        item = json.loads((folder / ITEM_FILE).read_bytes())
        if not {SCHEMA_URI, *EARLIER_SCHEMA_URIS}.intersection(item["stac_extensions"]):
            return []
        # Every asset written here has a checksum; one added by hand is left alone.
        names = [
            asset["href"].removeprefix("./")
            for asset in item["assets"].values()
            if "file:checksum" in asset
        ]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []
    return [ITEM_FILE, *(name for name in names if name == safe_name(name))]
