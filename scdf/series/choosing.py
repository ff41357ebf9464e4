"""Choosing a series' links, a round at a time."""

import base64

import numpy as np

from scdf.errors import BadInput
from scdf.series.companions import companions_for
from scdf.series.records import Frame, Ledger, LinkNote, Survey, link_name
from scdf.series.series import Series
from scdf.series.survey import glance_of
from scdf_core.series import (
    LINKS_PER_DATE,
    Circumstances,
    Ground,
    Likeness,
    days_of,
    grid_as_json,
    neighbours,
    next_links,
)

_CLEAREST = 8
_DAY = 86_400


def choose_links(series: Series) -> list[tuple[str, str]]:
    """The keys (moving, reference) to measure next; none when the series is ready to solve.

    It reads no image. Links that were chosen before and are not measured yet come back first.

    Raises:
        BadInput: The reference, or all but one of the images, cannot be used, or none overlap.
    """
    shelf = series.shelf
    ledger = Ledger.find(shelf) or Ledger()
    notes = {ends: LinkNote.find(shelf, link_name(*ends)) for ends in ledger.pending}
    ledger.links += filter(None, notes.values())
    ledger.pending = [ends for ends, note in notes.items() if not note]
    if set(keys := _usable_keys(series, ledger)) != set(ledger.keys):
        ledger.keys, ledger.pending, ledger.rounds, ledger.chosen = keys, [], 0, []
        if ledger.new_keys:
            ledger.likeness = base64.b64encode(_compare(series, ledger).to_bytes()).decode()
    if ledger.new_keys and not ledger.pending:
        ledger.pending = _next_round(series, ledger)
        ledger.rounds += bool(ledger.pending)
        ledger.frame.companions = companions_for(ledger)
    ledger.commit(shelf)
    return ledger.pending


def held_keys(series: Series, ledger: Ledger) -> list[str]:
    """What stays where it is: the reference, and the dates that already have their place."""
    placed, reference = set(ledger.frame.placed), series.reference_key
    others = [key for key in ledger.keys if key in placed and key != reference]
    return [reference, *others] if reference else others


def open_links(series: Series, ledger: Ledger) -> list[LinkNote]:
    """The links that can still give a date its place, with those that failed to in this run."""
    held = set(held_keys(series, ledger))
    free = set(ledger.keys) - held
    return [
        note
        for at, note in enumerate(ledger.links)
        if note.moving in free and note.reference in (held if note.to_frame else free)
        if note.outline or at >= ledger.solved_links
    ]


def _usable_keys(series: Series, ledger: Ledger) -> list[str]:
    surveys = {
        key: ledger.surveys.get(key) or Survey.read(series.shelf, key) for key in series.keys
    }
    usable = {key: survey for key, survey in surveys.items() if not survey.problem}
    if (reference := series.reference_key) and reference not in usable:
        raise BadInput(f"The reference cannot be used. {surveys[reference].problem}")
    if len(usable) < 2:
        problems = list(dict.fromkeys(s.problem for s in surveys.values() if s.problem))
        there = f"only {next(iter(usable.values())).id}" if usable else "none"
        lack = f"A series needs two or more images, and {there} can be used."
        raise BadInput(" ".join([lack, *problems[:2]]))
    ledger.surveys |= usable
    # In order of time, so that the order in which they were given changes nothing.
    dated = sorted((s.time, s.id, key) for key, s in usable.items() if s.time)
    return [key for *_, key in dated] + [key for key in usable if not usable[key].time]


def _compare(series: Series, ledger: Ledger) -> Likeness:
    """Find where the dates lie, and which are alike."""
    shelf, held = series.shelf, held_keys(series, ledger)
    if not held:  # whatever was placed has been taken out of the series
        ledger.frame = Frame()
    for keys in (_taking_part(ledger, held), ledger.keys):
        ground = Ground.of([glance_of(shelf, key).ground for key in keys], _numbers(keys, held))
        if keys == ledger.keys or not any(keys[at] in ledger.new_keys for at in ground.strays):
            break
    ledger.chosen = keys
    if ground.strays and not (ground.overlaps.any() or ledger.frame.placed):
        at, why = next(iter(ground.strays.items()))
        raise BadInput(f"No two images can be aligned. {ledger.surveys[keys[at]].id}: {why}")
    likeness = Likeness.of(
        (None if at in ground.strays else glance_of(shelf, key) for at, key in enumerate(keys)),
        [_circumstances(ledger.surveys[key]) for key in keys],
        ground,
        _numbers(keys, [series.reference_key or ""]),
    )
    is_new = np.isin(keys, ledger.new_keys)[likeness.ends]
    is_free = ~np.isin(keys, held)[likeness.ends]
    # A date that was declined gets another chance only with a new one that looks like it.
    is_hopeful = likeness.is_seen | (is_new | ~is_free).all(axis=1)
    ledger.frame.ground = grid_as_json(ground.frame)
    ledger.clearness = dict(zip(keys, likeness.clearness.tolist(), strict=True)) | {
        key: ledger.clearness[key] for key in ledger.settled if key in ledger.clearness
    }
    for key in ledger.new_keys:
        ledger.reasons.pop(key, None)
    ledger.reasons |= {keys[at]: why for at, why in ground.strays.items() if keys[at] not in held}
    return likeness.only(is_new.any(axis=1) & is_hopeful)


def _taking_part(ledger: Ledger, held: list[str]) -> list[str]:
    """The new dates and those that could matter to them, so that adding one to many is cheap."""
    keys, wanted = ledger.keys, set(ledger.new_keys)
    days = days_of([_circumstances(ledger.surveys[key]) for key in keys])
    for others in (_numbers(keys, held), _numbers(keys, ledger.settled)):
        for date in _numbers(keys, ledger.new_keys) if others else ():
            wanted.update(keys[at] for at in neighbours(days, date, np.array(others)))
    wanted.update(held[:1], sorted(held, key=lambda k: -ledger.clearness.get(k, 0))[:_CLEAREST])
    for note in ledger.links:
        if note.outline and note.status == "unused":
            wanted.update((note.moving, note.reference))
    return [key for key in keys if key in wanted]


def _next_round(series: Series, ledger: Ledger) -> list[tuple[str, str]]:
    keys = ledger.chosen
    number = {key: at for at, key in enumerate(keys)}
    tried = {
        (number[note.moving], number[note.reference]): note.outline
        for note in open_links(series, ledger)
        if note.moving in number and note.reference in number
    }
    new_dates = sum(key in series.images for key in ledger.new_keys)
    links = next_links(
        Likeness.from_bytes(base64.b64decode(ledger.likeness)),
        tried,
        _numbers(keys, held_keys(series, ledger)),
        round_number=ledger.rounds,
        budget=LINKS_PER_DATE * new_dates - (len(ledger.links) - ledger.solved_links),
    )
    return [(keys[moving], keys[reference]) for moving, reference in links]


def _numbers(keys: list[str], wanted: list[str]) -> list[int]:
    number = {key: at for at, key in enumerate(keys)}
    return [number[key] for key in wanted if key in number]


def _circumstances(survey: Survey) -> Circumstances:
    return Circumstances(
        survey.time.timestamp() / _DAY if survey.time else None, survey.sensor, survey.orbit
    )
