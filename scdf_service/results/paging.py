"""A place in a sorted search. It holds its item's sort keys, so it outlasts that item."""

import base64
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from scdf.errors import BadInput
from scdf_service.database import storable
from scdf_service.database.tables import Instant, items
from scdf_service.results.conditions import Sql
from scdf_service.results.extent import instant

Marks = Sequence[Any]


@dataclass(frozen=True)
class SortKey:
    value: sa.ColumnElement[Any]
    descending: bool

    @property
    def nullable(self) -> bool:
        return getattr(self.value, "nullable", True)

    @property
    def clause(self) -> sa.ColumnElement[Any]:
        clause = self.value.desc() if self.descending else self.value.asc()
        return clause.nulls_last() if self.nullable else clause

    def beyond(self, mark: Any) -> Sql:
        if mark is None:
            return sa.false()
        mark = sa.literal(mark, self.value.type)
        further = self.value < mark if self.descending else self.value > mark
        return further | self.value.is_(None) if self.nullable else further

    def read(self, mark: Any) -> Any:
        """A mark from a token. Raises ValueError unless this key could have such a value."""
        if mark is None and self.nullable:
            return None
        if isinstance(self.value.type, Instant):
            return instant(str(mark))
        kind = self.value.type.python_type
        match mark:
            case str() if kind is str and mark == storable(mark):
                return mark
            case bool() if kind is bool:
                return mark
            case int() if kind is int and abs(mark) < 2**63:
                return int(mark)
            case int() | float() if kind is float and math.isfinite(mark):
                return float(mark)
        raise ValueError(mark)


def after(keys: Sequence[SortKey], marks: Marks) -> Sql:
    """The items that sort after this place."""
    later: Sql = sa.false()
    for key, mark in reversed(list(zip(keys, marks, strict=True))):
        later = key.beyond(mark) | ((key.value == mark) & later)
    if not keys[0].nullable:  # said again as a plain range, which an index can seek to
        first, mark = keys[0].value, sa.literal(marks[0], keys[0].value.type)
        later &= first <= mark if keys[0].descending else first >= mark
    return later


def token_of(marks: Marks) -> str:
    text = json.dumps(list(marks), default=datetime.isoformat, separators=(",", ":"))
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def marks_of(connection: sa.Connection, keys: Sequence[SortKey], token: str) -> Marks:
    try:
        if token.isascii() and token.isdigit() and len(token) < 19:  # as the first release wrote
            values = sa.select(*(key.value for key in keys)).where(items.c.serial == int(token))
            return connection.execute(values).one()
        marks = json.loads(base64.urlsafe_b64decode(f"{token}=="))
        return [key.read(mark) for key, mark in zip(keys, marks, strict=True)]
    except (ValueError, TypeError, OverflowError, RecursionError, sa.exc.NoResultFound):
        raise BadInput("That paging token is not one of ours: follow the `next` link.") from None
