"""A job as a row of its table."""

import json
import uuid
from collections.abc import Mapping
from typing import Any

from scdf_service import clock
from scdf_service.jobs.model import BY_HAND, Origin, Status, Work

# Sent back as an option this is refused, and so is never taken for the want of a mask.
_INLINE = "(inline GeoJSON, left out of lists)"
_LONGEST_LISTED_MASK = 500


def new_row(work: Work, repeat: int, origin: Origin = BY_HAND) -> dict[str, Any]:
    options = work.options.model_dump(mode="json", exclude_defaults=True)
    listed = without_masks(options)
    return {
        "id": str(uuid.uuid4()),
        "work": work.digest,
        "repeat": repeat,
        **source_columns(work),
        **vars(origin),
        "options": options,
        **({} if listed == options else {"listed_options": listed}),
        "collection": work.collection,
        "status": Status.ACCEPTED,
        "progress": 0,
        "attempts": 0,
        "created": clock.now(),
        "due": clock.now(),
    }


def source_columns(work: Work) -> dict[str, Any]:
    columns = {
        f"{side}_{part}": getattr(ref, part)
        for side, ref in (("reference", work.reference), ("moving", work.moving))
        for part in ("catalog", "collection", "id")
    }
    more = [vars(ref) for ref in work.more_references]
    return {**columns, "more_references": more} if more else columns


def without_masks(options: Mapping[str, Any]) -> dict[str, Any]:
    """With a note in place of each inline mask that is long, as one of megabytes may be."""
    return {name: _INLINE if _is_long_mask(value) else value for name, value in options.items()}


def _is_long_mask(option: Any) -> bool:
    return isinstance(option, dict) and len(json.dumps(option)) > _LONGEST_LISTED_MASK
