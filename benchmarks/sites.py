"""The real scenes and pairs in a folder that has a subfolder for each site."""

import json
from dataclasses import dataclass
from pathlib import Path

import rasterio


@dataclass(frozen=True)
class RealPair:
    name: str
    block: str
    reference: Path
    moving: Path


def real_pairs(folder: Path) -> list[RealPair]:
    """The pairs of `manifest.json`; without one, the first two rasters of each subfolder."""
    if (folder / "manifest.json").exists():
        sites = json.loads((folder / "manifest.json").read_text(encoding="utf-8-sig"))
        listed = [(folder / a, folder / b, kind) for site in sites for a, b, kind in site["pairs"]]
    else:
        found = (_rasters(site) for site in sorted(folder.iterdir()) if site.is_dir())
        listed = [(files[0], files[1], "pairs") for files in found if len(files) > 1]
    return [RealPair(f"{a.parent.name}/{a.stem}+{b.stem}", kind, a, b) for a, b, kind in listed]


def real_scenes(folder: Path, shortest: int = 800, longest: int = 2000) -> list[Path]:
    """The first raster of each subfolder whose longer side is in the range."""

    def fits(path: Path) -> bool:
        with rasterio.open(path) as file:
            return bool(shortest <= max(file.shape) <= longest)

    sites = (filter(fits, _rasters(site)) for site in sorted(folder.iterdir()) if site.is_dir())
    return [path for site in sites if (path := next(site, None))]


def _rasters(folder: Path) -> list[Path]:
    return sorted(p for p in folder.iterdir() if p.suffix.lower() in (".tif", ".tiff", ".jp2"))
