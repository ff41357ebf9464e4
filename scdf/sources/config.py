"""How to reach a catalog and the storage behind it."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, SecretStr, model_validator

from scdf.hrefs import is_http

DEFAULT_CATALOG = "planetary-computer"
REQUESTER_PAYS_ADVICE = (
    "Paying is opt-in: pass --requester-pays, or set the catalog's `requester_pays`, "
    "and supply AWS credentials."
)


class CatalogConfig(BaseModel):
    """One source catalog. A plain string stands for its `url`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", str_strip_whitespace=True, hide_input_in_errors=True
    )

    url: str = Field(min_length=1, description="A STAC API's root, or a static catalog's JSON.")
    token: SecretStr | None = Field(
        default=None, description="Bearer token for the catalog's own host and its `storage_hosts`."
    )
    storage_hosts: tuple[str, ...] = Field(
        default=(),
        description="Other hosts that hold its assets: `host`, `host:port` or `*.domain`.",
    )
    s3_endpoint: str | None = Field(
        default=None, description="Where `s3://` hrefs live, if not on AWS."
    )
    s3_region: str | None = None
    s3_profile: str | None = Field(
        default=None, description="AWS profile that holds the bucket's keys."
    )
    anonymous: bool | None = Field(
        default=None, description="Read S3 without credentials. Unset: use them if there are any."
    )
    requester_pays: bool = Field(
        default=False, description="Agree to pay for requester-pays buckets."
    )
    alternate: str | None = Field(
        default=None, description="Prefer this alternate href, such as `s3`."
    )
    sign: bool | None = Field(
        default=None,
        description="Sign hrefs with Planetary Computer tokens. Unset: those on Azure Blob "
        "Storage.",
    )
    timeout: float = Field(default=30, gt=0, description="Seconds to wait on a silent server.")
    retries: int = Field(
        default=4, ge=0, description="Further tries after a 429, a 5xx or a timeout."
    )
    backoff: float = Field(
        default=0.5, ge=0, description="Seconds before the first retry; it doubles."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_url(cls, value: Any) -> Any:
        return {"url": value} if isinstance(value, str) else value

    @property
    def hosts(self) -> tuple[str, ...]:
        """The catalog's own host and those of its storage."""
        return (self.url, *self.storage_hosts) if is_http(self.url) else self.storage_hosts


BUILTIN_CATALOGS: Mapping[str, CatalogConfig] = MappingProxyType(
    {
        DEFAULT_CATALOG: CatalogConfig(url="https://planetarycomputer.microsoft.com/api/stac/v1"),
        "earth-search": CatalogConfig(
            url="https://earth-search.aws.element84.com/v1", s3_region="us-west-2"
        ),
    }
)
