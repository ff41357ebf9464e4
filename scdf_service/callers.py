"""Who is calling, and what their token allows."""

from dataclasses import dataclass
from typing import Annotated, Any

import sqlalchemy as sa
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PositiveInt,
    SecretStr,
    StringConstraints,
    model_validator,
)

OwnerName = Annotated[str, StringConstraints(pattern=r"^\w[\w.@-]*$", max_length=64)]
_Secret = Annotated[SecretStr, Field(min_length=1)]


class NamedToken(BaseModel):
    """One entry of `SCDF_NAMED_TOKENS`. The token alone stands for an entry with no limits."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    token: _Secret
    read_only: bool = False
    own_work_only: bool = False
    quota: PositiveInt | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_token(cls, entry: Any) -> Any:
        return {"token": entry} if isinstance(entry, str | SecretStr) else entry


@dataclass(frozen=True)
class Caller:
    """`name` is None for a token without a name, and where the service has no tokens."""

    name: str | None = None
    read_only: bool = False
    own_work_only: bool = False

    def sees(self, owner: str | None) -> bool:
        """Whether work of this owner is the caller's to read, and to change if they may write."""
        return not self.own_work_only or owner == self.name

    def visible(self, owner: sa.ColumnElement[Any]) -> sa.ColumnElement[bool]:
        """`sees`, as a condition on a column of owners."""
        return owner == self.name if self.own_work_only else sa.true()


ANYONE = Caller()
