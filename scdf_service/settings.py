"""Everything an operator can set, read from `SCDF_*` variables."""

import hashlib
import json
import os
import re
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FilePath,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    model_validator,
)
from pydantic_settings import NoDecode

from scdf.hrefs import is_http, scheme_of
from scdf.settings import CatalogSettings
from scdf_service.callers import NamedTokens

_LONGEST_SOCKET_PATH = 100


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if re.match(r'\s*\[\s*["\]]', value):  # a JSON list, and not an IPv6 address
        return json.loads(value)
    return [part.strip() for part in value.split(",") if part.strip()]


def _revealed(value: Any) -> str:
    return value.get_secret_value() if isinstance(value, SecretStr) else str(value)


def _base_url(url: str) -> str:
    if not is_http(url):
        raise ValueError("give an http or https URL")
    return url.rstrip("/")


def _broker_url(url: SecretStr) -> SecretStr:
    if scheme_of(url.get_secret_value()) not in ("redis", "rediss", "redis+socket"):
        raise ValueError("give a redis:// or rediss:// URL, for Valkey too")
    return url


def _tile_template(url: str) -> str:
    has_host = re.match(r"https?://(\{s\}\.)?[\w.-]+(:\d+)?/", url)
    if not (has_host and all(f"{{{name}}}" in url for name in "zxy")):
        raise ValueError("give an http or https URL with {z}, {x} and {y} in it")
    return url


def _topic_arn(arn: str) -> str:
    if not re.fullmatch(r"arn:aws[a-z-]*:sns:[a-z0-9-]+:\d{12}:[\w.-]+", arn):
        raise ValueError("give a topic as arn:aws:sns:REGION:ACCOUNT:NAME")
    return arn


_T = TypeVar("_T")
_List = Annotated[tuple[_T, ...], NoDecode, BeforeValidator(_split)]
_Folder = Annotated[Path, AfterValidator(lambda path: path.expanduser().resolve())]
_Days = Annotated[float, Field(gt=0, le=36_500)]
_BaseUrl = Annotated[str, AfterValidator(_base_url)]


class Settings(CatalogSettings):
    """The defaults are the embedded ones. docs/operations.md explains each setting."""

    data_dir: _Folder = Path("scdf-data")
    database_url: SecretStr | None = None
    broker_url: Annotated[SecretStr, AfterValidator(_broker_url)] | None = None
    broker_ca_file: FilePath | None = None
    queue_name: str = "scdf"
    sqs_queue_url: _BaseUrl | None = None
    storage_url: str | None = None
    s3_endpoint_url: _BaseUrl | None = None
    assets_url: _BaseUrl | None = None
    stac_url: _BaseUrl | None = None
    stac_token: SecretStr | None = None

    allowed_hosts: _List[str] = ()
    allowed_folders: _List[_Folder] = ()
    allow_private_addresses: bool = False

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    public_url: _BaseUrl | None = None
    tokens: _List[SecretStr] = ()
    read_tokens: _List[SecretStr] = ()
    named_tokens: NamedTokens = Field(default_factory=dict)
    allow_unauthenticated: bool = False
    webhook_secret: SecretStr | None = None
    sns_topics: _List[Annotated[str, AfterValidator(_topic_arn)]] = ()
    basemap_url: Annotated[str, AfterValidator(_tile_template)] | None = None
    basemap_attribution: str = ""
    max_body_bytes: PositiveInt = 8 * 2**20
    max_batch: PositiveInt = 1000
    max_queue: PositiveInt = 250_000

    concurrency: PositiveInt = 1
    threads: PositiveInt = 1
    reference_cache_gb: NonNegativeFloat = 2
    job_seconds: PositiveFloat = 3600
    lease_seconds: PositiveFloat = 30
    sweep_seconds: PositiveFloat = 2
    retry_seconds: NonNegativeFloat = 5
    max_attempts: PositiveInt = 8
    webhook_attempts: PositiveInt = 12
    event_retry_seconds: NonNegativeFloat = 86_400

    keep_results_days: _Days | None = None
    keep_jobs_days: _Days | None = None
    min_free_mb: NonNegativeFloat | None = None

    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"
    log_format: Literal["json", "text"] | None = None

    def as_environment(self) -> dict[str, str]:
        """The variables from which a child process loads these same settings."""
        given = self.model_dump(exclude_unset=True, exclude_none=True)
        plain = json.loads(json.dumps(given, default=_revealed))
        return {
            f"SCDF_{name.upper()}": value if isinstance(value, str) else json.dumps(value)
            for name, value in {**plain, "data_dir": str(self.data_dir)}.items()
        }

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.stac_url and not (self.public_url or self.assets_url):
            raise ValueError(
                "SCDF_STAC_URL needs SCDF_PUBLIC_URL or SCDF_ASSETS_URL, "
                "so that the items sent there can say where their assets are"
            )
        if self.broker_ca_file and scheme_of(_revealed(self.broker_url)) != "rediss":
            raise ValueError("SCDF_BROKER_CA_FILE needs an SCDF_BROKER_URL that starts rediss://")
        return self

    @model_validator(mode="after")
    def _one_name_for_a_token(self) -> Self:
        taken = {*self.tokens, *self.read_tokens}
        for name, entry in self.named_tokens.items():
            if taken.intersection(entry.token):
                raise ValueError(f"SCDF_NAMED_TOKENS: the token of {name} is listed twice")
            taken.update(entry.token)
        return self

    @property
    def has_tokens(self) -> bool:
        return bool(self.tokens or self.read_tokens or self.named_tokens)

    @property
    def broker_socket(self) -> Path:
        """Where the embedded broker listens."""
        path = self.data_dir / "broker" / "socket"
        if len(bytes(path)) <= _LONGEST_SOCKET_PATH:
            return path
        digest = hashlib.sha256(bytes(path)).hexdigest()[:16]
        return Path(tempfile.gettempdir(), f"scdf-{os.getuid()}-{digest}", "socket")

    @property
    def secrets(self) -> list[str]:
        """Every configured value that must never reach a log."""
        single = (self.stac_token, self.webhook_secret, *(c.token for c in self.catalogs.values()))
        named = (token for entry in self.named_tokens.values() for token in entry.token)
        every = (*self.tokens, *self.read_tokens, *named, *single)
        return [secret.get_secret_value() for secret in every if secret]
