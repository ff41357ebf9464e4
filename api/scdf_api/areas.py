"""An area in a request's query."""

from typing import Annotated

from fastapi import Depends, Query

from scdf.errors import BadInput
from scdf.options import Bbox, checked_bbox


async def _area(
    bbox: Annotated[str | None, Query(description="West,south,east,north.")] = None,
) -> Bbox | None:
    try:
        return checked_bbox(bbox) if bbox else None
    except ValueError as error:
        raise BadInput(f"bbox: {error}.") from None


Area = Annotated[Bbox | None, Depends(_area)]
