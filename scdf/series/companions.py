"""A better reference for a faint date: its partner, blended with the partner's clear companions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scdf.inputs.matching import Matched
from scdf.series.records import Ledger, LinkNote, link_name
from scdf.series.series import Series
from scdf.series.survey import matched_by_itself
from scdf_core.series import Correction, blended

# Against the partner's clearness: that of a date which is faint, and of one that is worth blending.
_FAINT, _CLEAR = 0.3, 0.8
_MOST_COMPANIONS = 6


def companions_for(ledger: Ledger) -> dict[str, list[LinkNote]]:
    """`Frame.companions` for the links that are pending."""
    links: dict[str, list[LinkNote]] = defaultdict(list)
    for note in ledger.links:
        if note.outline and not note.to_frame and note.status != "rejected":
            links[note.moving].append(note)
            links[note.reference].append(note)
    clearness, found = ledger.clearness, {}
    for moving, partner in ledger.pending:
        # Only a date that nothing has matched yet is worth the reading of several others.
        if not links[moving] and clearness[moving] < _FAINT * clearness[partner]:
            sensor = ledger.surveys[partner].sensor
            others = {note.other_than(partner): note for note in links[partner]}
            alike = [key for key in others if ledger.surveys[key].sensor == sensor]
            clear = [key for key in alike if clearness[key] > _CLEAR * clearness[partner]]
            best = sorted(clear, key=lambda key: -clearness[key])[:_MOST_COMPANIONS]
            found[link_name(moving, partner)] = [others[key] for key in best]
    return found


def with_companions(series: Series, key: str, side: Matched, notes: Sequence[LinkNote]) -> Matched:
    """The `side` of that `key`, blended with the other dates of the `notes` that are at hand."""
    originals, companions = series.images.keys() - set(series.results), []
    for note in notes:
        if {note.moving, note.reference} <= originals:
            other = matched_by_itself(series, note.other_than(key))
            if other.choice.label == side.choice.label:
                link = Correction.from_bytes(LinkNote.attachment(series.shelf, note.name, "field"))
                companions.append((other.raster, link, note.moving != key))
    return replace(side, raster=blended(side.raster, companions)) if companions else side
