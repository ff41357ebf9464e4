"""CQL2 filters, applied to source items here so that every catalog and event is judged alike."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

import cql2
import pystac
from pydantic import AfterValidator

from scdf.errors import BadInput
from scdf.sources.footprints import box_footprint, claimed_footprint, item_footprint
from scdf_service.results.cql import MAX_DEPTH, parse_text

Filter = str | dict[str, Any]

_DAY = timedelta(days=1)
_OPERATORS = {
    *("and", "or", "not", "=", "<>", "<", "<=", ">", ">=", "like", "between", "in", "isnull"),
    *("+", "-", "*", "/", "%", "^", "div", "casei", "accenti"),
    *("a_equals", "a_contains", "a_containedby", "a_overlaps"),
    *("s_intersects", "s_disjoint", "s_within", "s_contains"),
    *("t_intersects", "t_disjoint", "t_before", "t_after", "t_during"),
}


def check_filter(given: Filter) -> Filter:
    """The filter as given, or ValueError: one that could never be decided would match nothing."""
    try:
        expression = _expression(given)
    except BadInput as error:
        raise ValueError(" ".join(str(error).split())) from None
    if unknown := set(_operators(expression, depth=0)) - _OPERATORS:
        raise ValueError(f"the operator {min(unknown)!r} is not known")
    try:
        cql2.Expr(expression).validate()
    except Exception:  # the library has no narrower class
        raise ValueError("it is not a CQL2 condition, such as platform = 'sentinel-2a'") from None
    return given


CheckedFilter = Annotated[Filter, AfterValidator(check_filter)]


def passes(item: pystac.Item, given: Filter | None) -> bool:
    """As in SQL, a comparison with a missing property is unknown, and unknown does not pass."""
    return given is None or _truth(_expression(given), item) is True


def period_of(given: Filter | None) -> tuple[datetime | None, datetime | None]:
    """Times outside which no item passes, so that a catalog need not send those."""
    starts, ends = list[datetime](), list[datetime]()
    for term in _terms(_expression(given)):
        match term:
            case {"op": str(op), "args": [{"property": "datetime"}, *operands]}:
                times = [time for operand in operands for time in _times(operand)]
                if op in (">", ">=", "t_after", "between", "t_during", "t_intersects"):
                    starts += filter(None, times[:1])
                if op in ("<", "<=", "t_before", "between", "t_during", "t_intersects"):
                    ends += filter(None, times[-1:])
    # A bare date may mean any time of its day.
    start, end = max(starts, default=None), min((end + _DAY for end in ends), default=None)
    return (None, None) if start and end and start > end else (start, end)


def _terms(expression: Any) -> Iterator[Any]:
    match expression:
        case {"op": "and", "args": args}:
            for arg in args:
                yield from _terms(arg)
        case _:
            yield expression


def _times(operand: Any) -> list[datetime | None]:
    match operand:
        case {"interval": [first, last]}:
            return [*_times(first), *_times(last)]
        case {"timestamp": str(text)} | {"date": str(text)} | str(text):
            with suppress(ValueError):
                time = datetime.fromisoformat(text)
                if 1 < time.year < datetime.max.year:
                    return [time.replace(tzinfo=time.tzinfo or UTC)]
    return [None]


def _expression(given: Filter | None) -> Any:
    return parse_text(given) if isinstance(given, str) else given


def _operators(node: Any, depth: int) -> Iterator[str]:
    if isinstance(node, Mapping) and "op" in node:
        if depth > MAX_DEPTH:
            raise ValueError(f"it has more than {MAX_DEPTH} levels")
        yield str(node["op"]).lower()
        yield from _operators(node.get("args"), depth + 1)
    elif isinstance(node, list):
        for part in node:
            yield from _operators(part, depth)


def _truth(expression: Any, item: pystac.Item) -> bool | None:
    # The library gives up on a whole filter for one missing property, and knows no antimeridian.
    match expression:
        case {"op": "and" | "or" as op, "args": args}:
            truths, decisive = {_truth(arg, item) for arg in args}, op == "or"
            return decisive if decisive in truths else None if None in truths else not decisive
        case {"op": "not", "args": [arg]}:
            truth = _truth(arg, item)
            return None if truth is None else not truth
        case {
            "op": "s_intersects",
            "args": [{"property": "geometry"}, area] | [area, {"property": "geometry"}],
        } if "bbox" in area or "Polygon" in area.get("type", ""):
            ground = claimed_footprint(area) if "type" in area else box_footprint(area["bbox"])
            return ground.intersects(item_footprint(item))
    fields = {"id": item.id, "collection": item.collection_id, "geometry": item.geometry}
    try:
        return cql2.Expr(expression).matches({**fields, "properties": item.properties})
    except Exception:
        return None
