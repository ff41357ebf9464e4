import re

import numpy as np

from tests.support.manual import ROOT


def test_each_cell_prints_what_the_page_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCDF_BUILTIN_CATALOGS", "false")
    page = (ROOT / "docs/notebook.md").read_text("utf-8")
    names = {}
    for cell, printed in re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", page, re.S):
        exec(cell, names)
        assert capsys.readouterr().out == printed

    assert "<img" in names["result"]._repr_html_()
    assert names["cube"]["warped"].chunks
    # The cube's first date is the image that was warped in memory.
    inside = {"x": slice(400_100, 402_460), "y": slice(5_799_900, 5_797_540)}
    first = names["cube"]["warped"].isel(time=0).sel(inside).values
    np.testing.assert_allclose(first, names["pixels"][0, 10:-10, 10:-10], atol=1)
