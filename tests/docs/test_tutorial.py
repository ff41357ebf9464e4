import json

import numpy as np
import pytest

from tests.support import imagery
from tests.support.command import run_scdf
from tests.support.doubles import StacApi
from tests.support.items import asset_json, item_json
from tests.support.manual import blocks, commands

PAGE = "docs/tutorial.md"


def scene(web, name, day, red):
    assets = {}
    for key, band, values in (("B04", "red", red), ("B08", "nir", 7000 - red)):
        path = imagery.write_raster(web.folder / name / f"{key}.tif", values, nodata=0)
        assets[key] = asset_json(web.href(path), band)
    date = {"datetime": f"2024-06-{day}T10:20:00Z"}
    return item_json(name, assets, collection="sentinel-2-l2a", properties=date)


@pytest.mark.scaled
def test_the_tutorial_ends_in_an_aligned_stack(web, tmp_path, monkeypatch):
    grounds = {
        "clear": imagery.pixels(),
        "shifted": imagery.pixels(moving=True),
        "clouded": imagery.pixels(seed=1),
    }
    api = StacApi(web, [scene(web, n, day, grounds[n]) for day, n in enumerate(grounds, 10)])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCDF_BUILTIN_CATALOGS", "false")
    monkeypatch.setenv("SCDF_CATALOGS", json.dumps({"loopback": api.url}))
    area = ",".join(map(str, imagery.lonlat_box(20, 20, 236, 236)))
    (command,) = commands(*blocks(PAGE, "sh"), AREA=area)
    assert run_scdf(*command[1:]).stdout.startswith("aligned 2 of 3 images")
    assert "clouded,2024-06-12T10:20:00Z,declined" in (tmp_path / "aligned/shifts.csv").read_text()

    names = {}
    exec(*blocks(PAGE, "python"), names)
    for band in ("red", "nir"):
        first, second = names["cube"][band].values[:, 16:-16, 16:-16].astype(float)
        assert np.abs(second - first).mean() < 0.05 * np.abs(np.diff(first)).mean()
