"""Measuring one link of a series."""

from scdf.errors import AccessDenied, BadInput
from scdf.inputs.plan import Plan, plan_matching
from scdf.pipeline import estimate
from scdf.reporting import ProgressCallback, reported
from scdf.series.companions import with_companions
from scdf.series.mask_bands import with_mask_band
from scdf.series.records import Frame, LinkNote, Placement, link_name
from scdf.series.series import Series
from scdf.series.shelf import Shelf
from scdf_core import ScdfError
from scdf_core.series import Correction, Link, Outline, grid_from_json


def measure_link(
    series: Series, moving: str, reference: str, progress: ProgressCallback | None = None
) -> None:
    """Make one estimate, and note its field or why it failed."""
    shelf, options = series.shelf, series.options_against(reference)
    if LinkNote.find(shelf, link_name(moving, reference)):
        return
    frame, is_held = Frame.read(shelf), reference == series.reference_key
    note = LinkNote(moving=moving, reference=reference)
    note.to_frame = is_held or reference in frame.placed
    with reported(progress) as report:
        report("measuring", 0)
        try:
            sides = series.fixed_side(reference), series.date(moving)
            pair = plan_matching(*sides, options, series.sources)
            fixed, moved = (with_mask_band(side, options) for side in pair)
            if notes := frame.companions.get(note.name):
                fixed = with_companions(series, reference, fixed, notes)
            # Always dense: a simpler model is fitted to each date's solution, not to its links.
            dense = options.model_copy(update={"model": "dense", "resampling": "auto"})
            registration = estimate(
                Plan(fixed, moved, {}, [], dense),
                threads=series.threads,
                progress=report.span(0, 1, "measuring"),
            )
        except (BadInput, ScdfError) as error:
            # The survey could read it, so this may pass, and must not be held against the date.
            if report.interruption or isinstance(error, AccessDenied):
                raise
            note.status, note.reason = "failed", str(error)
            note.store(shelf, note.name)
            return
        link = Link.of(registration)
        field = link.correction
        if note.to_frame and not is_held and reference not in series.results:
            field = field.then(correction_of(shelf, reference))
        assert frame.ground
        note.outline = Outline.of(field, grid_from_json(frame.ground))
        note.store(shelf, note.name, field=field.to_bytes(), windows=link.windows.to_bytes())


def correction_of(shelf: Shelf, key: str) -> Correction:
    """What takes a date that has its place to the frame."""
    return Correction.from_bytes(Placement.attachment(shelf, key, "field"))
