"""How urgent a job is. Of the jobs that wait, the one with the highest number runs first."""

from enum import IntEnum
from typing import Annotated

from pydantic import Field

PriorityNumber = Annotated[int, Field(ge=-100, le=100)]


class Priority(IntEnum):
    """What a job gets unless it asks for another number."""

    BY_HAND = 0
    BULK = -10
    BACKFILL = -20
