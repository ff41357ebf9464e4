"""How each reference has fared."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from scdf_service.database.tables import acquisitions
from scdf_service.subscriptions.outcomes import LOCKED, NO_LOCK

# Declines that no side explains. While jobs are under way, one of those may yet lock.
_SUSPICIOUS, _DAMNING = 2, 10


@dataclass(frozen=True)
class Record:
    """Items by how they went against one tile's reference."""

    tile: str | None
    reference: str
    locked: int
    declined: int
    blamed: int
    excused: int
    under_way: int
    latest: datetime | None

    @property
    def why_hopeless(self) -> str | None:
        """Once an item has locked, the reference stays, so that the series does not jump."""
        if self.locked:
            return None
        if self.blamed:
            return "nothing locks on it, and a declined job found it at fault"
        if self.declined - self.excused >= (_DAMNING if self.under_way else _SUSPICIOUS):
            return f"none of {self.declined} items locks on it"
        return None


def records_of(
    connection: sa.Connection, subscription_id: str, *which: sa.ColumnElement[bool]
) -> list[Record]:
    row = acquisitions.c
    kinds = (
        LOCKED,
        row.error_code.in_(NO_LOCK),
        row.at_fault.in_(("reference", "both")),
        row.at_fault == "moving",
        row.outcome.is_(None),
    )
    pair = row.tile, row.reference_id
    rows = connection.execute(
        sa.select(*pair, *(sa.func.count().filter(kind) for kind in kinds), sa.func.max(row.ended))
        .where(row.subscription == subscription_id, row.reference_id.is_not(None), *which)
        .group_by(*pair)
        .order_by(*pair)
    )
    return [Record(*counted) for counted in rows]
