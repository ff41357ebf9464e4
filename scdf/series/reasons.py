"""Why a date has no place in a series, in words."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from scdf.series.records import Ledger, LinkNote

UNCERTAIN = (
    "It matches other dates, but its links disagree or are so weak that none of its ground is "
    "placed to within a pixel."
)
_MOST_NAMED = 3


def why_unplaced(
    ledger: Ledger, attempts: Iterable[LinkNote], placed: Collection[str]
) -> dict[str, str]:
    """The reason of each new date that is not `placed` and has none yet, from its links."""
    links: dict[str, list[LinkNote]] = defaultdict(list)
    for note in attempts:
        links[note.moving].append(note)
        links[note.reference].append(note)
    wanted = (key for key in ledger.new_keys if key not in placed and key not in ledger.reasons)
    return {key: _reason(ledger, key, links[key]) for key in wanted}


def _reason(ledger: Ledger, key: str, links: list[LinkNote]) -> str:
    def partners(*statuses: str) -> str:
        ids = [ledger.surveys[n.other_than(key)].id for n in links if n.status in statuses]
        more = f" and {len(ids) - _MOST_NAMED} more" if ids[_MOST_NAMED:] else ""
        return ", ".join(ids[:_MOST_NAMED]) + more

    if disputed := partners("rejected"):
        return f"Its links to {disputed} contradict others, and nothing tells which are right."
    if joined := partners("unused", "kept"):
        return (
            f"It matches {joined}, but no chain of matches leads from there to the frame. "
            "Add a date that resembles both, or align these as a series of their own."
        )
    if not links:
        return "No date that overlaps it was left to match it with."
    cause = (links[0].reason or "").removeprefix("The pair was declined: ")
    cause = cause.partition(" Try ")[0]  # the series has tried other dates
    first = ledger.surveys[links[0].other_than(key)].id
    which = f"With {first}:" if links[1:] else "The estimate found this:"
    return f"It could not be matched to {partners('failed')}. {which} {cause}"
