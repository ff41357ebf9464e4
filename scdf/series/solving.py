"""Solving a series' network, and giving each date its place or its reason."""

import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from scdf.inputs.seams import seams_of
from scdf.reporting import ProgressCallback, reported
from scdf.series.choosing import held_keys, open_links
from scdf.series.measuring import correction_of
from scdf.series.reasons import UNCERTAIN, why_unplaced
from scdf.series.records import Ledger, LinkNote, Placement
from scdf.series.series import REFERENCE, Series
from scdf.series.survey import glance_of, matched_by_itself
from scdf_core import Grid
from scdf_core.geometry import pixel_sides
from scdf_core.series import (
    Correction,
    Ground,
    Solution,
    grid_as_json,
    grid_from_json,
    one_grid,
)

_SPOT_SIDE = 96


def solve(series: Series, progress: ProgressCallback | None = None) -> list[str]:
    """Solve the network, and give the keys of all dates that have a place in it, if any have."""
    ledger = Ledger.read(series.shelf)
    if ledger.new_keys:
        with reported(progress) as report, tempfile.TemporaryDirectory() as scratch:
            _solve(series, ledger, Path(scratch), lambda: report("solving", 0))
        ledger.settled += ledger.new_keys
        ledger.solved_links, ledger.likeness = len(ledger.links), ""
    ledger.commit(series.shelf)
    return [key for key in ledger.frame.placed if key in series.images]


def _solve(series: Series, ledger: Ledger, scratch: Path, tick: Callable[[], None]) -> None:
    held, attempts = held_keys(series, ledger), open_links(series, ledger)
    notes = [note for note in attempts if note.outline]
    # Whatever is held is one date to the network, with the number 0.
    number = dict.fromkeys(held, 0)
    number |= {key: at for at, key in enumerate(ledger.keys, 1) if key not in number}
    ends = np.array([(number[n.moving], number[n.reference]) for n in notes], int).reshape(-1, 2)

    def load(at: int) -> Correction:
        tick()
        # Each is read several times, and a shelf may be far away.
        if not (copy := scratch / str(at)).exists():
            copy.write_bytes(LinkNote.attachment(series.shelf, notes[at].name, "field"))
        return Correction.from_bytes(copy.read_bytes())

    assert ledger.frame.ground
    frame = grid_from_json(ledger.frame.ground)
    with (scratch / "values").open("w+b") as values:
        solution = Solution(ends, load, frame, 0 if held else None, values)
    metres = float(np.sqrt(pixel_sides(frame).prod()))
    kept: dict[str, list[LinkNote]] = defaultdict(list)
    for at in np.argsort(-solution.ground, kind="stable"):
        note, miss = notes[at], solution.misses[at]
        if solution.is_kept[at] or solution.is_wrong[at]:
            note.status = "kept" if solution.is_kept[at] else "rejected"
            note.misclosure_m = round(float(miss) * metres, 4)
        for key in (note.moving, note.reference) if solution.is_kept[at] else ():
            kept[key].append(note)

    placed, earlier = [], set(ledger.frame.placed)
    for key in (k for k in ledger.keys if k in kept and k not in earlier and k != REFERENCE):
        tick()
        glance = glance_of(series.shelf, key)
        correction = solution.correction(number[key], glance.grid, glance.cut)
        misses = [note.misclosure_m or 0 for note in kept[key]]
        misclosure = round(float(np.median(misses)), 4) if misses[1:] else None
        record = Placement(links=kept[key], misclosure_m=misclosure)
        record.store(series.shelf, key, field=correction.to_bytes())
        if correction.supported.any():
            placed.append(key)
            ledger.reasons.pop(key, None)
        else:
            ledger.reasons[key] = UNCERTAIN
    if len({*placed, *held}) < 2:
        placed = []
    ledger.frame.placed += placed
    ledger.reasons |= why_unplaced(ledger, attempts, {*placed, *held} if placed else set(held))
    if placed and not ledger.frame.grid:
        ledger.frame.grid = grid_as_json(_grid_of_results(series, placed))
        ledger.frame.spot = grid_as_json(solution.best_seen(_SPOT_SIDE))
        if series.references[1:]:
            # Images that only touch are compared through the date that matched them best.
            sides = (
                matched_by_itself(series, key) for key in (REFERENCE, kept[REFERENCE][0].moving)
            )
            ledger.frame.seams = seams_of(next(sides), next(sides).raster, tick)


def _grid_of_results(series: Series, placed: list[str]) -> Grid:
    """The reference's pixels or the dates' commonest, over the extent that was asked for."""
    shelf, options = series.shelf, series.options
    grounds = {key: ((glance := glance_of(shelf, key)).ground, glance.cut) for key in placed}
    if reference := series.reference_key:
        pixels = glance_of(shelf, reference).ground
    else:
        pixels = Ground.of([ground for ground, _ in grounds.values()], ()).frame
    motions = (
        correction_of(shelf, key).motion_within(cut, pixels, options.bbox)
        for key, (_, cut) in grounds.items()
    )
    return one_grid(pixels, motions, options.extent)
