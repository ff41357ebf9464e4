"""A whole series in this process: every stage in turn, on a shelf in the output folder."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from scdf.errors import BadInput, PairDeclined
from scdf.inputs import matching
from scdf.inputs.scenes import Scene
from scdf.options import JobOptions
from scdf.outputs.folder import ITEM_FILE
from scdf.outputs.scratch import draft_of
from scdf.redaction import public_href
from scdf.reporting import ProgressCallback, Reporter, reported
from scdf.series import stages
from scdf.series.collection import collection_json, join_collection, member_at
from scdf.series.folder import COLLECTION_FILE, REPORT_FILE, TABLE_FILE, Entry, SeriesFolder
from scdf.series.gathering.acquisition import Gathered, LeftOut
from scdf.series.gathering.opening import scene_of
from scdf.series.records import Ledger, Written
from scdf.series.report import series_report
from scdf.series.series import Image, Series
from scdf.series.summary import SeriesSummary
from scdf.series.table import shifts_csv
from scdf.series.writing import save_item
from scdf.sources import Sources
from scdf_core.series import LINKS_PER_DATE

# What the stages cost for the progress bar, in estimates: for each date, and for each link.
_SURVEY, _WRITING, _SOLVING = 0.05, 1.0, 0.03


def align_series(
    gathered: Gathered,
    references: Sequence[matching.Image],
    options: JobOptions,
    folder: SeriesFolder,
    *,
    sources: Sources,
    threads: int = 1,
    progress: ProgressCallback | None = None,
) -> SeriesSummary:
    """Align the `gathered` dates into `folder`, going on from whatever is there.

    Raises:
        BadInput, Unavailable
        PairDeclined: Fewer than two images were aligned. The table and the report say why.
    """
    with reported(progress) as report, folder.locked():
        fixed = matching.scenes_in(list(references), sources) if references else []
        folder.agree_on(options, fixed)
        series = Series({}, options, folder.shelf, sources, fixed, threads)
        series, gathered = _with_dates(series, gathered, folder, report)
        folder.manifest.store(folder.shelf)
        _run_stages(series, folder, report)
        summary = stages.finish(series, gathered.left_out, gathered.notes)
        report("writing the report", 0)
        _save(folder.path / TABLE_FILE, shifts_csv(summary))
        _save(folder.path / REPORT_FILE, series_report(summary))
        is_held_apart = bool(references) and not any(d.is_reference for d in summary.aligned)
        if len(summary.aligned) + is_held_apart < 2:
            (folder.path / COLLECTION_FILE).unlink(missing_ok=True)
            raise PairDeclined(_why_too_few(summary, folder.path))
        _save(folder.path / COLLECTION_FILE, collection_json(summary, folder.path))
        report("finishing", 1)
    return summary


def _run_stages(series: Series, folder: SeriesFolder, report: Reporter) -> None:
    keys, new = series.keys, len(series.images.keys() - folder.placed)
    ledger = Ledger.find(series.shelf) or Ledger()
    most = min(
        LINKS_PER_DATE * len(series.images.keys() - set(ledger.settled)), math.comb(len(keys), 2)
    )
    links_left = max(most - len(ledger.links) + ledger.solved_links, 0)
    costs = np.cumsum([_SURVEY * new, links_left, _SOLVING * most, _WRITING * max(new, 1)])
    surveyed, measured, solved, written = (0.99 * costs / costs[-1]).tolist()

    for done, key in enumerate(keys):
        stages.survey_date(series, key, _step(report, 0, surveyed, done, len(keys)))
    report("choosing links", surveyed)
    done = 0
    while links := stages.choose_links(series):
        for link in links:
            stages.measure_link(series, *link, _step(report, surveyed, measured, done, links_left))
            done += 1
    placed = stages.solve(series, report.span(measured, solved))
    _write_dates(series, placed, folder, Reporter(report.span(solved, written)))


def _with_dates(
    series: Series, gathered: Gathered, folder: SeriesFolder, report: Reporter
) -> tuple[Series, Gathered]:
    """Each date under a key that changes with its content, and the earlier ones that are absent."""
    manifest, placed = folder.manifest, folder.placed
    images: dict[str, Image] = {}
    left_out, notes, references = list(gathered.left_out), list(gathered.notes), series.references
    for each in gathered.acquisitions:
        report("surveying", 0)
        try:
            scene = scene_of(each, series.sources)
        except BadInput as error:
            left_out.append(LeftOut(each.id, each.time, str(error)))
            continue
        key = f"{each.folder[:80]}-{manifest.digests.of_scene(scene)[:16]}"
        if (earlier := manifest.dates.get(each.folder)) and earlier.key in placed - {key}:
            notes.append(f"{each.id} has changed since the last run, so it was aligned again.")
        href = str(scene.path.absolute()) if scene.path else public_href(scene.href)
        manifest.dates[each.folder] = Entry(key=key, id=each.id, identity=each.key, href=href)
        images[key] = each
        if len(references) == 1 and _is_same(scene, references[0]):
            references = [each]
    results = []
    for name, entry in manifest.dates.items():
        if entry.key in placed and entry.key not in images and member_at(folder.path / name):
            has_pixels = not series.options.warps_nothing
            images[entry.key] = str(folder.path / name / ITEM_FILE) if has_pixels else entry.href
            results += [entry.key] * has_pixels
            left_out = [each for each in left_out if each.id != entry.id]
    series = replace(series, images=images, references=references, results=results)
    return series, Gathered([], left_out, notes)


def _is_same(scene: Scene, other: object) -> bool:
    if not isinstance(other, Scene) or scene.id != other.id:
        return False
    if scene.path and other.path:
        return scene.path.resolve() == other.path.resolve()
    return public_href(scene.href) == public_href(other.href)


def _write_dates(series: Series, keys: list[str], folder: SeriesFolder, report: Reporter) -> None:
    names = {entry.key: name for name, entry in folder.manifest.dates.items()}

    def is_done(key: str) -> bool:
        written = Written.find(series.shelf, key)
        return bool(written and not written.reason and member_at(folder.path / names[key]))

    for done, key in enumerate(wanted := [key for key in keys if not is_done(key)]):
        path, step = folder.path / names[key], _step(report, 0, 1, done, len(wanted))
        if item := stages.write_date(series, key, path, item_id=names[key], progress=step):
            join_collection(item)
            save_item(item, path)


def _step(report: Reporter, start: float, end: float, done: int, count: int) -> ProgressCallback:
    each = (end - start) / max(count, done + 1)
    return report.span(start + done * each, start + (done + 1) * each)


def _save(path: Path, content: bytes) -> None:
    with draft_of(path) as draft:
        draft.write_bytes(content)


def _why_too_few(summary: SeriesSummary, folder: Path) -> str:
    declined = [date for date in summary.dates if date.reason]
    first = min(declined, key=lambda date: date.is_reference)
    return (
        f"Fewer than two images could be aligned. {first.id}: {first.reason} "
        f"{folder / TABLE_FILE} and {folder / REPORT_FILE} give every date's reason."
    )
