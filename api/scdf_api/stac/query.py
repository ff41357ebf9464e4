"""The Query extension, rewritten as the CQL2 filter that means the same."""

import re
from typing import Any

from scdf.errors import BadInput
from scdf_service.results.queryables import kind_of

_COMPARISONS = {"eq": "=", "neq": "<>", "ne": "<>", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}
_PATTERNS = {"startsWith": "{}%", "endsWith": "%{}", "contains": "%{}%"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_EXAMPLE = '{"coreg:residual_ce90": {"lt": 3}}'


def filter_of(query: Any) -> Any:
    """In CQL2 JSON. Every operator of every property must hold."""
    if not (isinstance(query, dict) and all(isinstance(t, dict) and t for t in query.values())):
        raise BadInput(f"A query gives each property its operators, such as {_EXAMPLE}.")
    terms = [
        _term({"property": name}, operator, value)
        for name, tests in query.items()
        for operator, value in tests.items()
    ]
    return {"op": "and", "args": terms} if terms else True


def _term(subject: dict[str, str], operator: str, value: Any) -> dict[str, Any]:
    if operator in ("eq", "neq", "ne") and value is None:
        missing = {"op": "isNull", "args": [subject]}
        return missing if operator == "eq" else {"op": "not", "args": [missing]}
    if operator in _COMPARISONS:
        return _comparison(subject, _COMPARISONS[operator], value)
    if operator == "in" and isinstance(value, list):
        return {"op": "in", "args": [subject, value]}
    if operator in _PATTERNS and isinstance(value, str):
        literal = re.sub(r"([%_\\])", r"\\\1", value)
        return {"op": "like", "args": [subject, _PATTERNS[operator].format(literal)]}
    raise BadInput(
        f"The query cannot apply {operator!r} to that value of {subject['property']!r}. Its "
        "operators are eq, neq, lt, lte, gt and gte; in, with a list; and startsWith, endsWith "
        "and contains, with text."
    )


def _comparison(subject: dict[str, str], op: str, value: Any) -> dict[str, Any]:
    """pystac-client sends `eo:cloud_cover<10` with "10" as text, which may mean either kind."""
    kind = kind_of(subject["property"])
    readings = [value]
    if isinstance(value, str) and kind in (None, "number") and _NUMBER.fullmatch(value.strip()):
        readings = [float(value)] if kind else [value, float(value)]
    elif value in ("true", "false") and kind in (None, "boolean"):
        readings = [value == "true"] if kind else [value, value == "true"]
    return {"op": "or", "args": [{"op": op, "args": [subject, each]} for each in readings]}
