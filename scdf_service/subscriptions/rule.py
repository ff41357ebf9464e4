"""How a subscription names its reference, or says where to choose one."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from scdf.errors import BadInput
from scdf.hrefs import scheme_of
from scdf.sources import ItemRef
from scdf_service.names import Name
from scdf_service.subscriptions.filters import CheckedFilter


class Part(BaseModel):
    """One item of a mosaic."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    catalog: Name | None = Field(None, description="Default: the subscription's.")
    collection: Name | None = None
    id: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, given: Any) -> Any:
        if isinstance(given, list) and given:
            first = _as_object(given[0])
            return {**first, "more": given[1:]} if isinstance(first, dict) else given
        return _as_object(given)


class Reference(Part):
    """With an `id`, that item. Without, the best of `collection` is chosen for each tile."""

    filter: CheckedFilter | None = Field(None, description="CQL2 that narrows the choice.")
    more: tuple[Part, ...] = Field((), max_length=999, description="The rest of a mosaic.")

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.id or self.collection):
            raise ValueError("give an item's id, or a collection to choose from")
        if self.id and self.filter:
            raise ValueError("a filter narrows a choice, so it cannot go with an id")
        if self.more and not (self.id and all(part.id for part in self.more)):
            raise ValueError("give each item of a mosaic by its id")
        return self

    @property
    def is_fixed(self) -> bool:
        return self.id is not None


def _as_object(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if scheme_of(given):
        raise ValueError("give an item as COLLECTION/ID, not as a URL")
    try:
        ref = ItemRef.parse(given)
    except BadInput:
        raise ValueError("give an item as ID or COLLECTION/ID") from None
    return {"collection": ref.collection, "id": ref.id}
