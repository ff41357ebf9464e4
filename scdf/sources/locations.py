"""Which of an asset's hrefs to read, given what the operator has agreed to."""

import os
from collections.abc import Mapping
from typing import Any

import pystac

from scdf.errors import AccessDenied
from scdf.hrefs import is_http, scheme_of
from scdf.sources.config import REQUESTER_PAYS_ADVICE, CatalogConfig
from scdf.sources.rasters import RasterSource
from scdf.sources.store import Store


def asset_source(store: Store, item: pystac.Item, key: str) -> RasterSource:
    """The asset, at its own href or an alternate; BadInput if none of them may be used."""
    asset = item.assets[key].to_dict()
    copies = {None: asset, **(asset.get("alternate") or {})}
    hrefs, obstacles = [], []
    for name in sorted(copies, key=lambda name: name != store.config.alternate):
        if obstacle := _obstacle(copies[name], item.properties, store.config):
            obstacles.append(obstacle)
        else:
            hrefs.append(copies[name]["href"])
    if not hrefs:
        raise AccessDenied(obstacles[0])
    return RasterSource(store, hrefs, f"Another copy: {obstacles[0]}" if obstacles else "")


def _obstacle(
    copy: Mapping[str, Any], properties: Mapping[str, Any], config: CatalogConfig
) -> str | None:
    href = copy["href"]
    if scheme_of(href) != "s3":
        return None
    # Version 1 of the storage extension has flat fields; version 2 refers to named schemes.
    fields = {**properties, **copy}
    defined = fields.get("storage:schemes") or {}
    schemes = [defined[name] for name in fields.get("storage:refs") or () if name in defined]
    endpoint = (
        config.s3_endpoint
        or os.environ.get("AWS_ENDPOINT_URL_S3")
        or os.environ.get("AWS_ENDPOINT_URL")
    )
    scheme = min(schemes or [{}], key=lambda scheme: scheme.get("platform") != endpoint)
    if scheme.get("requester_pays", fields.get("storage:requester_pays")) and not (
        config.requester_pays
    ):
        return f"{href} is in a requester-pays bucket. {REQUESTER_PAYS_ADVICE}"
    # An item never chooses where credentials are sent, and the same name on AWS is a stranger's.
    platform = str(scheme.get("platform", ""))
    if not endpoint and is_http(platform) and "amazonaws.com" not in platform:
        return f"{href} is not on AWS: set the catalog's `s3_endpoint` to {platform}."
    return None
