"""A request to a service, from the same flags that `register` has, so that they cannot drift."""

import inspect
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from scdf_cli.register import register

_Command = TypeVar("_Command", bound=Callable[..., None])
_NOT_JOB_OPTIONS = ("reference", "more_references", "moving", "output", "threads", "requester_pays")


def takes_job_options(command: _Command, but: Collection[str] = _NOT_JOB_OPTIONS) -> _Command:
    """Fill a command's `**options` with those flags of `register` that it lacks, `but` some."""
    signature = inspect.signature(command)
    own = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    borrowed = [
        parameter
        for name, parameter in inspect.signature(register).parameters.items()
        if name not in (*signature.parameters, *but)
    ]
    command.__signature__ = signature.replace(parameters=own + borrowed)  # type: ignore[attr-defined]
    command.__annotations__.update({p.name: p.annotation for p in borrowed})
    return command


def as_request(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The `options` of a request. A vector mask on this machine travels inside it, as GeoJSON."""
    from scdf.options import JobOptions

    masks = {name: _mask(flags[name]) for name in ("mask", "reference_mask") if flags[name]}
    points = flags["tie_points"] and _absolute(flags["tie_points"])
    options = JobOptions.model_validate({**flags, **masks, "tie_points": points})
    return options.model_dump(mode="json", exclude_defaults=True)


def as_option(setting: str) -> tuple[str, Any]:
    """One option of a request, from `NAME=VALUE`. With no value it is null."""
    from scdf.errors import BadInput

    name, equals, value = (part.strip() for part in setting.partition("="))
    if not (name and equals):
        raise BadInput(f"Write the option {setting!r} as NAME=VALUE, such as resampling=auto.")
    name = name.removeprefix("--").replace("-", "_")
    if name in ("mask", "reference_mask", "tie_points") and value:
        return name, _absolute(value) if name == "tie_points" else _mask(value)
    return name, value or None


def _absolute(href: str) -> str:
    from scdf.hrefs import local_path

    return str(path.absolute()) if (path := local_path(href)) else href


def _mask(given: str) -> Any:
    from scdf.geojson import polygons_in
    from scdf.hrefs import local_path, suffix_of
    from scdf.inputs.masks.vectors import as_geojson, vector_mask
    from scdf.sources import Sources

    if local_path(given) is None:
        return given
    if suffix_of(given) in (".json", ".geojson"):
        with suppress(ValueError):
            polygons_in(document := read_geojson(given))
            return document  # as it is, so that the same file is the same work as before
    with Sources({}) as sources:
        mask = vector_mask(given, sources.store_for(given))
    return as_geojson(mask, given) if mask else _absolute(given)


def read_geojson(path: str) -> dict[str, Any]:
    from scdf.sources import Sources

    with Sources({}) as sources:
        return dict(sources.store_for(path).read_json(path).content)


def in_catalog(item: str, catalog: str | None) -> str | dict[str, str]:
    """One side of a request. Without a catalog of its own, it is in the request's."""
    if not catalog:
        return item
    from scdf.sources import ItemRef

    return vars(ItemRef.parse(item, catalog))
