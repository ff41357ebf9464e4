"""Who is calling, and what their token allows."""

import json
from dataclasses import dataclass
from typing import Annotated, Any

import sqlalchemy as sa
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    SecretStr,
    StringConstraints,
    model_validator,
)
from pydantic_settings import NoDecode

from scdf_service.priorities import Priority


def _as_list(token: Any) -> Any:
    return [token] if isinstance(token, str | SecretStr) else token


def _from_json(tokens: Any) -> Any:
    try:
        return json.loads(tokens) if isinstance(tokens, str) else tokens
    except ValueError:
        raise ValueError('give JSON, such as {"NAME": "TOKEN"}') from None


_Name = Annotated[str, StringConstraints(pattern=r"^\w[\w.@-]*$", max_length=64)]
_Secret = Annotated[SecretStr, Field(min_length=1)]


class NamedToken(BaseModel):
    """One entry of `SCDF_NAMED_TOKENS`. The token alone stands for an entry with no limits."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    # Two, while one is being changed.
    token: Annotated[tuple[_Secret, ...], BeforeValidator(_as_list), Field(min_length=1)]
    read_only: bool = False
    own_work_only: bool = False
    quota: PositiveInt | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_token(cls, entry: Any) -> Any:
        return {"token": entry} if isinstance(entry, str | SecretStr | list) else entry


NamedTokens = Annotated[dict[_Name, NamedToken], NoDecode, BeforeValidator(_from_json)]


@dataclass(frozen=True)
class Caller:
    """`name` is None for a token without a name, and where the service has no tokens."""

    name: str | None = None
    read_only: bool = False
    own_work_only: bool = False
    quota: int | None = None

    @classmethod
    def named(cls, name: str | None, tokens: NamedTokens) -> "Caller":
        """The owner of this name, with the limits that are configured now."""
        token = tokens.get(name or "")
        return cls(name, **token.model_dump(exclude={"token"})) if token else cls(name)

    def granted(self, priority: int) -> int:
        """A caller with limits cannot go ahead of the jobs that others ask for by hand."""
        limited = self.own_work_only or self.quota is not None
        return min(priority, Priority.BY_HAND) if limited else priority

    def for_retry(self, asked: int | None, earlier: int) -> int:
        """The priority of work that this caller retries, whose owner may have fewer limits."""
        return self.granted(earlier if asked is None else asked)

    def sees(self, owner: str | None) -> bool:
        """Whether work of this owner is the caller's to read, and to change if they may write."""
        return not self.own_work_only or owner == self.name

    def shares_with(self, other: "Caller") -> bool:
        """Whether one job may serve both. Either could cancel it, so each must see the other's."""
        return self.sees(other.name) and other.sees(self.name)

    def visible(self, owner: sa.ColumnElement[Any]) -> sa.ColumnElement[bool]:
        """`sees`, as a condition on a column of owners."""
        return owner == self.name if self.own_work_only else sa.true()


ANYONE = Caller()
