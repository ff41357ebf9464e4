import re
from pathlib import Path

import rasterio

from tests.support.processes import scdf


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
    with rasterio.open(
        Path(re.search("results are in (.+)", output)[1], "displacement.tif")
    ) as field:
        assert field.shape == (384, 384)
