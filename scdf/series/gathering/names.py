"""An ID and a folder for each date, which no other date has."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from scdf.hrefs import safe_name
from scdf.series.gathering.acquisition import Acquisition

# What a series writes beside its dates' folders.
_RESERVED = ("collection.json", "catalog.json", "item.json", "report.html", "shifts.csv")

Names = Mapping[str, tuple[str, str]]


def named(acquisitions: Sequence[Acquisition], earlier: Names) -> list[Acquisition]:
    """Those of an `earlier` run keep their ID and folder. Equal stems take their folders' names."""
    ids = {id_ for id_, _ in earlier.values()}
    # Some file systems take two names that differ in case for one.
    folders = {*_RESERVED, *(folder.casefold() for _, folder in earlier.values())}
    repeats = Counter(each.id for each in acquisitions)
    present = {each.key for each in acquisitions}
    # A file that has moved is still the date of that name.
    absent = {id_: folder for key, (id_, folder) in earlier.items() if key not in present}
    chosen = []
    for each in acquisitions:
        if each.key in earlier:
            id_, folder = earlier[each.key]
        elif repeats[each.id] == 1 and each.id in absent:
            id_, folder = each.id, absent[each.id]
        else:
            twins = [other for other in acquisitions if other.id == each.id and other is not each]
            spellings = _spellings(each, twins)
            id_ = next(s for s in spellings if s not in ids and (s == each.id or s not in repeats))
            numbered = _numbered(safe_name(id_).rstrip("."))
            folder = next(name for name in numbered if name.casefold() not in folders)
        ids.add(id_)
        folders.add(folder.casefold())
        chosen.append(replace(each, id=id_, folder=folder))
    return chosen


def _spellings(acquisition: Acquisition, twins: Sequence[Acquisition]) -> Iterator[str]:
    for depth, name in enumerate(acquisition.origin if twins else ()):
        if all(twin.origin[depth : depth + 1] != (name,) for twin in twins):
            yield f"{name}_{acquisition.id}"
            break
    else:
        if twins and acquisition.time and all(twin.time != acquisition.time for twin in twins):
            yield f"{acquisition.time:%Y%m%d}_{acquisition.id}"
    yield from _numbered(acquisition.id)


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}_{number}" for number in count(2))
