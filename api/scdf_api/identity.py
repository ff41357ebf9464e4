"""The route that tells a caller what their token allows."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from scdf_api.context import TheCaller, TheService
from scdf_api.problems import PROBLEM_RESPONSES
from scdf_service.jobs.admission import unfinished_of

router = APIRouter(tags=["Jobs"], responses=PROBLEM_RESPONSES)


class Identity(BaseModel):
    name: str | None = Field(description="The token's name, which is the `owner` of its work.")
    read_only: bool
    own_work_only: bool
    quota: int | None = Field(description="The most jobs that it may have waiting or running.")
    unfinished: int | None = Field(description="How many it has, if it has a name.")


@router.get("/me")
def get_identity(caller: TheCaller, service: TheService) -> Identity:
    """Whose token this is, and what it allows."""
    with service.engine.connect() as connection:
        unfinished = unfinished_of(connection, caller.name) if caller.name else None
    return Identity(**vars(caller), unfinished=unfinished)
