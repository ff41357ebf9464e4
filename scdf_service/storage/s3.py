"""Result files in an S3 bucket, which may be private."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import boto3
from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from scdf.errors import Unavailable
from scdf_service.errors import BadRange
from scdf_service.storage.keys import checked, no_such_file

_RELAYED = ("content-type", "content-length", "content-range", "etag", "last-modified")
_CHUNK = 2**18


@dataclass(frozen=True)
class Download:
    """An object, or the range of it that was asked for, ready to relay over HTTP."""

    status: int
    headers: dict[str, str]
    chunks: Iterator[bytes]


class S3Storage:
    def __init__(self, url: str, endpoint_url: str | None) -> None:
        self._bucket, _, prefix = url.partition("://")[2].partition("/")
        self._prefix = f"{prefix.strip('/')}/".lstrip("/")
        config = Config(
            connect_timeout=5,
            read_timeout=30,
            retries={"mode": "standard", "total_max_attempts": 3},
            max_pool_connections=40,
        )
        self._s3 = boto3.Session().client("s3", endpoint_url=endpoint_url, config=config)

    def put(self, file: Path, key: str, media_type: str | None) -> None:
        extra = {"ContentType": media_type or "application/octet-stream"}
        with _faults(key):
            self._s3.upload_file(str(file), self._bucket, self._key(key), ExtraArgs=extra)

    def download(self, key: str, byte_range: str | None, *, head: bool) -> Download:
        fetch = self._s3.head_object if head else self._s3.get_object
        ranged = {"Range": byte_range} if byte_range and not head else {}
        with _faults(key):
            answer = fetch(Bucket=self._bucket, Key=self._key(key), **ranged)
        received = answer["ResponseMetadata"]["HTTPHeaders"]
        return Download(
            answer["ResponseMetadata"]["HTTPStatusCode"],
            {name: received[name] for name in _RELAYED if name in received},
            iter(()) if head else _chunks(answer["Body"]),
        )

    def sizes(self, prefix: str) -> dict[str, int]:
        """The files below a prefix, by key."""
        listing = self._s3.get_paginator("list_objects_v2")
        with _faults(prefix):
            return {
                entry["Key"].removeprefix(self._prefix): entry["Size"]
                for page in listing.paginate(Bucket=self._bucket, Prefix=f"{self._key(prefix)}/")
                for entry in page.get("Contents", ())
            }

    def remove(self, key: str) -> None:
        with _faults(key):
            self._s3.delete_object(Bucket=self._bucket, Key=self._prefix + key)

    def clear(self, prefix: str) -> None:
        """Delete everything below a prefix, unfinished multipart uploads too."""
        bucket, below = {"Bucket": self._bucket}, f"{self._key(prefix)}/"
        for key in self.sizes(prefix):
            self.remove(key)
        with _faults(prefix):
            for part in self._s3.list_multipart_uploads(**bucket, Prefix=below).get("Uploads", ()):
                self._s3.abort_multipart_upload(
                    **bucket, Key=part["Key"], UploadId=part["UploadId"]
                )

    def check(self) -> None:
        with _faults(self._prefix):
            self._s3.list_objects_v2(Bucket=self._bucket, Prefix=self._prefix, MaxKeys=1)

    def _key(self, key: str) -> str:
        return self._prefix + checked(key)


def _chunks(body: Any) -> Iterator[bytes]:
    with closing(body):
        yield from body.iter_chunks(_CHUNK)


@contextmanager
def _faults(key: str) -> Iterator[None]:
    try:
        yield
    except (ClientError, BotoCoreError, Boto3Error) as error:
        code = error.response["Error"].get("Code") if isinstance(error, ClientError) else None
        if code in ("NoSuchKey", "404"):
            raise no_such_file(key) from error
        if code == "InvalidRange":
            raise BadRange("The range lies outside the file.") from error
        raise Unavailable(f"The storage bucket failed: {error}") from error
