"""Which satellite took a scene, from which orbit, and which version of it this is."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

_SATELLITES = {
    "Sentinel-2": r"(?:sentinel[ _-]?2|\bg?s2)([a-d])?m?\b",
    "Sentinel-1": r"(?:sentinel[ _-]?1\b|\bs1(?=[a-d] (?:iw|ew|s\d) ))([a-d])?",
    "Landsat ": r"(?:landsat[ _-]?0?|\bl[cotem]0?|\bls?)([1-9])(?:\b|\d{13})",
}
_ORBIT_FIELDS = (
    "sat:relative_orbit",
    "s2:relative_orbit_number",
    "sentinel2:relative_orbit_number",
)
_ORBIT_IN_NAME = re.compile(r"_R(\d{3})_T\d\d[A-Z]{3}")
_PATH_IN_NAME = re.compile(r"L[COTEM]0\d_L[12]\w\w_(\d{3})\d{3}_|L[COTEM]\d(\d{3})\d{10}[A-Z]{3}")
# Over one place, a satellite's track follows from the day alone.
_CYCLE_DAYS = {"Sentinel-2": 5, **{f"Landsat {number}": 16 for number in range(4, 10)}}
_GENERATED_FIELDS = ("s2:generation_time", "landsat:product_generated", "processing:datetime")


def satellite_of(properties: Mapping[str, Any], name: str) -> tuple[str | None, str | None]:
    """The sensor and the platform, by STAC properties or else by a name."""
    platform, constellation = (str(properties.get(f) or "") for f in ("platform", "constellation"))
    # A name such as `l2` or `s2` may be anyone's, so a platform that is stated overrules it.
    for text in (platform, constellation) if platform else (constellation, name):
        words = text.lower().replace("_", " ")
        for family, pattern in _SATELLITES.items():
            if found := re.search(pattern, words):
                unit = family + (found[1] or "").upper()
                if family != "Landsat ":
                    return family, unit if found[1] else None
                if "landsat" in words or int(found[1]) > 3:
                    return unit, unit
    return constellation or platform or None, platform or None


def orbit_of(
    properties: Mapping[str, Any], name: str, sensor: str | None, time: datetime | None
) -> str | None:
    product = f"{name} {properties.get('s2:product_uri')}"
    numbers = (*map(properties.get, _ORBIT_FIELDS), *_ORBIT_IN_NAME.findall(product))
    if number := next(filter(None, numbers), None):
        return f"R{number!s:0>3}"
    in_name = _PATH_IN_NAME.search(name)
    if path := properties.get("landsat:wrs_path") or (in_name and (in_name[1] or in_name[2])):
        return f"path {path!s:0>3}"
    if time and (days := _CYCLE_DAYS.get(sensor or "")):
        return f"day {time.toordinal() % days + 1} of {days}"
    return str(properties.get("sat:orbit_state") or "") or None


def version_of(properties: Mapping[str, Any], name: str) -> tuple[str, ...]:
    """Texts that sort the versions of one acquisition, with the newest last."""
    baseline = properties.get("s2:processing_baseline") or "".join(re.findall(r"_N(\d{4})_", name))
    # Sentinel-2's and Landsat's names end with the time of processing.
    stamps = re.findall(r"(?<=_)\d{8}(?:T\d{6})?(?![0-9A-Za-z])", name)[1:]
    generated = next(filter(None, (*map(properties.get, _GENERATED_FIELDS), *stamps[-1:])), "")
    stated = baseline, generated, properties.get("s2:sequence"), properties.get("created")
    return tuple(re.sub(r"\D", "", str(value or "")) for value in stated)
