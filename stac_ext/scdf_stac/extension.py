"""Typed access to an item's `coreg:` fields."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from typing import Any, Generic, Literal, TypeVar, cast

import pystac
from pystac.extensions.base import ExtensionManagementMixin, PropertiesExtension
from pystac.utils import get_required

from scdf_stac.vocabulary import PREFIX, SCHEMA_URI, AssetRole, Verdict

T = TypeVar("T")


class _Field(Generic[T]):
    """The item property `coreg:<attribute name>`. Setting None removes it."""

    def __init__(self, required: Callable[[Any], T] | None = None) -> None:
        self._required = required

    def __set_name__(self, owner: type, name: str) -> None:
        self._key = PREFIX + name

    def __get__(self, extension: CoregistrationExtension | None, owner: type) -> T:
        if extension is None:
            return cast(T, self)
        value = extension.properties.get(self._key)
        if self._required is None:
            return cast(T, value)
        return self._required(get_required(value, extension, self._key))

    def __set__(self, extension: CoregistrationExtension, value: T) -> None:
        plain = self._required(value) if self._required else value
        extension._set_property(self._key, plain.value if isinstance(plain, Enum) else plain)


class CoregistrationExtension(
    PropertiesExtension, ExtensionManagementMixin[pystac.Item | pystac.Collection]
):
    """The co-registration fields of an `item`. Get one from `ext`.

    Each attribute reads and writes the property `coreg:<its name>`, and an optional one is None
    when the item lacks it. Lengths are metres on the ground.

    Examples:
        >>> coreg = CoregistrationExtension.ext(item)
        >>> coreg.verdict, coreg.residual_ce90
        (<Verdict.VERIFIED: 'verified'>, 1.5)
    """

    name: Literal["coreg"] = "coreg"

    reference_id = _Field(required=str)
    reference_collection = _Field[str | None]()
    reference_asset = _Field[str | None]()
    reference_band = _Field[int | None]()
    reference_ids = _Field[list[str] | None]()
    reference_disagreement = _Field[float | None]()
    moving_id = _Field(required=str)
    moving_collection = _Field[str | None]()
    moving_asset = _Field[str | None]()
    moving_band = _Field[int | None]()
    method = _Field(required=str)
    verdict = _Field(required=Verdict)
    verified_fraction = _Field[float | None]()
    supported_fraction = _Field[float | None]()
    tie_point_count = _Field[int | None]()
    shift_median = _Field[float | None]()
    shift_p90 = _Field[float | None]()
    shift_max = _Field[float | None]()
    shift_east = _Field[float | None]()
    shift_north = _Field[float | None]()
    residual_median = _Field[float | None]()
    residual_ce90 = _Field[float | None]()
    resampling_offset = _Field[float | None]()
    remaining_offset = _Field[float | None]()
    left_out_fraction = _Field[float | None]()
    interpolator = _Field[str | None]()
    parameters = _Field[dict[str, Any] | None]()
    thresholds = _Field[dict[str, Any] | None]()

    def __init__(self, item: pystac.Item) -> None:
        self.item = item
        self.properties = item.properties

    def __repr__(self) -> str:
        return f"<CoregistrationExtension Item id={self.item.id}>"

    @classmethod
    def get_schema_uri(cls) -> str:
        """The URI by which an item declares the extension's newest version."""
        return SCHEMA_URI

    @classmethod
    def ext(cls, obj: pystac.Item, add_if_missing: bool = False) -> CoregistrationExtension:
        """The extension's view of an item.

        Args:
            obj: The item.
            add_if_missing: Declare the extension on an item that does not. Without this, such an
                item raises `pystac.ExtensionNotImplemented`.
        """
        if not isinstance(obj, pystac.Item):
            raise pystac.ExtensionTypeError(cls._ext_error_message(obj))
        cls.ensure_has_extension(obj, add_if_missing)
        return cls(obj)

    def apply(
        self, *, reference_id: str, moving_id: str, method: str, verdict: str, **optional: Any
    ) -> None:
        """Set all the fields at once. Those that are not given are removed.

        Args:
            reference_id: The ID of the image that stayed in place.
            moving_id: The ID of the image that was corrected.
            method: The name of the method that aligned them.
            verdict: `verified`, `partial` or `unverified`.
            **optional: Any other field, by its attribute's name, such as `shift_median=4.2`.
        """
        names = [n for n, v in vars(CoregistrationExtension).items() if isinstance(v, _Field)]
        if unknown := optional.keys() - names:
            raise TypeError(f"not co-registration fields: {', '.join(sorted(unknown))}")
        values = dict(
            optional,
            reference_id=reference_id,
            moving_id=moving_id,
            method=method,
            verdict=Verdict(verdict),
        )
        for name in names:
            setattr(self, name, values.get(name))

    def assets(self, role: AssetRole) -> dict[str, pystac.Asset]:
        """The item's assets that have this `role`, by key."""
        return self.item.get_assets(role=role)
