"""The names that a search can filter and sort on, and the SQL that each stands for."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from scdf.errors import BadInput
from scdf_service.database.tables import items

Kind = Literal["string", "number", "boolean", "time"]


@dataclass(frozen=True)
class Queryable:
    kind: Kind
    title: str

    @property
    def schema(self) -> dict[str, Any]:
        shape = {"type": "string", "format": "date-time"} if self.kind == "time" else {}
        return {"title": self.title, "type": self.kind, **shape}


# Each has a column of its own, named without the prefix.
QUERYABLES = {
    "id": Queryable("string", "Item ID"),
    "collection": Queryable("string", "Collection ID"),
    "datetime": Queryable("time", "When the moving image was acquired"),
    "start_datetime": Queryable("time", "Start of the acquisition"),
    "end_datetime": Queryable("time", "End of the acquisition"),
    "created": Queryable("time", "When the result was made"),
    "owner": Queryable("string", "Name of the token that asked for it"),
    "deprecated": Queryable("boolean", "Replaced by a newer result. Left out unless asked for."),
    "coreg:reference_id": Queryable("string", "Reference item"),
    "coreg:reference_collection": Queryable("string", "Reference item's collection"),
    "coreg:moving_id": Queryable("string", "Moving item"),
    "coreg:moving_collection": Queryable("string", "Moving item's collection"),
    "coreg:method": Queryable("string", "Method"),
    "coreg:verdict": Queryable("string", "Verdict: verified, partial or unverified"),
    "coreg:interpolator": Queryable("string", "Interpolator that filled the field"),
    "coreg:verified_fraction": Queryable("number", "Supported share of the unmasked overlap"),
    "coreg:supported_fraction": Queryable("number", "Supported share of the whole overlap"),
    "coreg:tie_point_count": Queryable("number", "Accepted tie points"),
    "coreg:shift_median": Queryable("number", "Median shift in metres"),
    "coreg:shift_p90": Queryable("number", "90th percentile of the shift in metres"),
    "coreg:shift_max": Queryable("number", "Largest shift in metres"),
    "coreg:residual_median": Queryable("number", "Median held-out residual in metres"),
    "coreg:residual_ce90": Queryable("number", "CE90 of the held-out residual in metres"),
    "coreg:remaining_offset": Queryable("number", "Offset left in the warped raster, in metres"),
    "coreg:left_out_fraction": Queryable("number", "Share of the imagery that was left out"),
}

_SQLITE_TYPES = {"string": ["text"], "number": ["integer", "real"], "boolean": ["true", "false"]}
_SQL_TYPES: dict[str, Any] = {"string": sa.Text, "number": sa.Double, "boolean": sa.Boolean}


def column_of(name: str) -> sa.Column[Any]:
    return items.c[name.removeprefix("coreg:")]


class Properties:
    """Any property of an item, in one database's SQL. Those without a column are read from JSON."""

    def __init__(self, dialect: str) -> None:
        self._sqlite = dialect == "sqlite"
        self.used: set[str] = set()

    def value(self, name: str, kind: Kind) -> sa.ColumnElement[Any]:
        """The property, or NULL on an item where it is missing or of another kind."""
        name = _plain(name)
        self.used.add(name)
        if known := QUERYABLES.get(name):
            if known.kind != kind:
                raise BadInput(f"{name} is a {known.kind}, and cannot be compared with a {kind}.")
            return column_of(name)
        if kind == "time":
            times = ", ".join(name for name, field in QUERYABLES.items() if field.kind == "time")
            raise BadInput(f"{name} cannot be compared with a time. These can: {times}.")
        fits: sa.ColumnElement[bool]
        if self._sqlite:
            path = f'$.properties."{name}"'
            fits = sa.func.json_type(items.c.document, path).in_(_SQLITE_TYPES[kind])
            value = sa.func.json_extract(items.c.document, path)
        else:
            found = sa.func.jsonb_extract_path(items.c.document, "properties", name)
            fits = sa.func.jsonb_typeof(found) == kind
            value = sa.func.jsonb_extract_path_text(items.c.document, "properties", name)
        return sa.case((fits, sa.cast(value, _SQL_TYPES[kind])))

    def is_missing(self, name: str) -> sa.ColumnElement[bool]:
        name = _plain(name)
        self.used.add(name)
        if name == "deprecated":  # only the items of which it is true have it
            return items.c.deprecated == sa.false()
        if name == "geometry":
            return items.c.footprint.is_(None)
        if name in QUERYABLES:
            return column_of(name).is_(None)
        return items.c.document[("properties", name)].as_string().is_(None)

    def sort_keys(self, name: str) -> list[sa.ColumnElement[Any]]:
        name = _plain(name)
        if name in QUERYABLES:
            return [column_of(name)]
        return [self.value(name, "number"), self.value(name, "string")]


def kind_of(name: str) -> Kind | None:
    known = QUERYABLES.get(_plain(name))
    return known.kind if known else None


def _plain(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_:.-]{1,200}", name):
        raise BadInput(f"{name!r} is not the name of a property.")
    return name.removeprefix("properties.")
