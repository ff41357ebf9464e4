import re
from pathlib import Path

import httpx
import pytest
import rasterio

from tests.support.processes import scdf, serving_url


def test_the_demo_corrects_its_pair_and_leaves_nothing_running(tmp_path):
    real = {"database_url": "postgresql://must-not-be-used"}
    with scdf("demo", "-o", tmp_path / "demo", "--size", 384, log=tmp_path / "log", **real) as demo:
        status, output = demo.popen.wait(300), demo.log.read_text()
        assert (status, demo.members()) == (0, {}), output
    before, after = (
        float(re.search(rf"{row} .*?\((\S+) px", output)[1]) for row in ("before", "after")
    )
    assert after < 0.1 < 2 < before
    assert "generated" in output
    series = output.partition("5 of 6 dates were aligned")[2]
    before, after = (
        float(re.search(rf"{row} .*?\((\S+) px", series)[1]) for row in ("before", "after")
    )
    assert after < 0.05 < 0.5 < before and (tmp_path / "demo/series/report.html").exists()
    with rasterio.open(
        Path(re.search("results are in (.+)", output)[1], "displacement.tif")
    ) as field:
        assert field.shape == (384, 384)


@pytest.mark.scaled
def test_the_demo_stays_up_with_its_pair_its_series_and_their_sources(tmp_path):
    flags = "--size", 256, "--serve", "--port", 0
    with scdf("demo", "-o", tmp_path / "demo", *flags, log=tmp_path / "log") as demo:
        url = serving_url(demo)
        (series,) = httpx.get(f"{url}/series").json()["series"]
        assert (series["status"], series["dates"]["aligned"]) == ("successful", 5)
        assert len(httpx.get(f"{url}/stac/search").json()["features"]) == 6
        root = re.search(r"COGs at (\S+)/catalog.json", demo.log.read_text())[1]
        assert httpx.get(f"{root}/series/scene_20240403.png").content.startswith(b"\x89PNG")
