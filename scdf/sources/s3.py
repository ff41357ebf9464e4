"""Reads from S3 and its look-alikes."""

import os
from functools import partial
from typing import Any

import boto3
from botocore import UNSIGNED, exceptions
from botocore.config import Config

from scdf.errors import AccessDenied, BadInput, NotFound
from scdf.sources.chunks import Body, Chunk
from scdf.sources.config import REQUESTER_PAYS_ADVICE, CatalogConfig
from scdf.sources.documents import MAX_JSON_BYTES
from scdf.sources.retries import Pace, PassingFault, is_passing, with_retries

_BROKEN = (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError)
# An expired sign-in, or a helper program that fails. Open buckets can still be read.
_NO_KEYS = (
    exceptions.SSOError,
    exceptions.TokenRetrievalError,
    exceptions.CredentialRetrievalError,
    exceptions.PartialCredentialsError,
    exceptions.NoCredentialsError,
)


class S3Store:
    def __init__(self, config: CatalogConfig) -> None:
        self._config, self._pace = config, Pace()
        self._why_no_keys: Exception | None = None
        try:
            session = boto3.Session(profile_name=config.s3_profile, region_name=config.s3_region)
            anonymous = config.anonymous
            if anonymous is None and _unsigned_by_environment():
                anonymous = True
            # Keys for one account are refused by buckets that are open to everyone without them.
            self._clients = []
            try:
                if anonymous is False or (anonymous is None and session.get_credentials()):
                    self._clients.append(self._client(session, "s3v4"))
            except _NO_KEYS as error:
                self._why_no_keys = error
            if anonymous is not False:
                self._clients.append(self._client(session, UNSIGNED))
        except (exceptions.BotoCoreError, ValueError) as error:
            raise BadInput(f"The S3 settings cannot be used: {error}.") from None
        self._best_client: dict[str, Any] = {}

    def close(self) -> None:
        self._pace.close()
        for client in self._clients:
            client.close()

    def read_body(self, href: str) -> Body:
        return Body(self.read_range(href, 0, MAX_JSON_BYTES + 1).data, href)

    def read_range(self, href: str, start: int, stop: int) -> Chunk:
        bucket, _, key = href.partition("://")[2].partition("/")
        request = {"Bucket": bucket, "Key": key, "Range": f"bytes={start}-{stop - 1}"}
        if self._config.requester_pays:
            request["RequestPayer"] = "requester"
        best = self._best_client.get(bucket)
        for client in sorted(self._clients, key=lambda client: client is not best):
            attempt = partial(_get, client, request, start, href)
            try:
                chunk = with_retries(attempt, href, self._config, self._pace)
            except _NO_KEYS as error:
                self._why_no_keys = error
                continue
            if chunk is not None:
                self._best_client[bucket] = client
                return chunk
        if self._why_no_keys:
            reason = " ".join(str(self._why_no_keys).split()).rstrip(".")
            raise AccessDenied(
                f"Access to {href} needs AWS credentials, and none could be had: {reason}. "
                "If the profile uses SSO, run `aws sso login`."
            )
        advice = f" The bucket may be requester-pays. {REQUESTER_PAYS_ADVICE}"
        raise AccessDenied(
            f"Access to {href} was denied. Check the AWS credentials and the catalog's "
            f"`s3_endpoint`.{'' if self._config.requester_pays else advice}"
        )

    def _client(self, session: boto3.Session, signature: Any) -> Any:
        settings = Config(
            signature_version=signature,
            connect_timeout=self._config.timeout,
            read_timeout=self._config.timeout,
            max_pool_connections=32,
            response_checksum_validation="when_required",  # checksums cover whole objects
            retries={"total_max_attempts": 1},
        )
        return session.client("s3", endpoint_url=self._config.s3_endpoint, config=settings)


def _unsigned_by_environment() -> bool:
    """GDAL's switch, which people who read open buckets already have set."""
    return os.environ.get("AWS_NO_SIGN_REQUEST", "").upper() in ("YES", "TRUE", "ON", "1")


def _get(client: Any, request: dict[str, str], start: int, href: str) -> Chunk | None:
    """The bytes, or None if this client is denied."""
    try:
        answer = client.get_object(**request)
        data = answer["Body"].read()
    except _BROKEN as error:
        raise PassingFault(str(error).rstrip(".")) from None
    except _NO_KEYS:
        raise
    except exceptions.ClientError as error:
        status = error.response["ResponseMetadata"]["HTTPStatusCode"]
        code = error.response["Error"].get("Code", status)
        if is_passing(status) or code == "RequestTimeout":
            raise PassingFault(f"S3 answered {code}", status=status) from None
        if status in (401, 403) or code in ("ExpiredToken", "InvalidToken"):
            return None
        if status == 416:
            return Chunk(b"", start)
        if status == 404:
            raise NotFound(f"{href} was not found ({code}).") from None
        raise BadInput(f"The request for {href} was rejected ({code}).") from None
    except exceptions.BotoCoreError as error:
        raise BadInput(f"Could not read {href}: {' '.join(str(error).split())}") from None
    size = answer.get("ContentRange", "").rpartition("/")[2] or len(data)
    return Chunk(data, int(size), answer.get("ETag"))
