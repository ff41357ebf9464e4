"""Make demo.png and series.png from the reports of generated images. It needs Chromium.

From the repository's root: .venv/bin/python -m docs.images.make_demo
"""

import tempfile
from pathlib import Path

from PIL import Image

import scdf
from scdf_cli.demo.series import write_series
from scdf_core.synthetic import write_pair
from tests.support.browser import screenshot

# Keeps the verdict, one close view and the field, and sets the last two side by side.
_EXCERPT = """
<style>
  main { display: grid; grid-template-columns: 2.03fr 1fr; column-gap: 1.5rem }
  .kicker::after { content: " of a generated pair" }
  figcaption::after { content: " · solid patches are crops that changed" }
  header { grid-column: 1 / -1 }
  section, #field { margin-top: 1rem }
  .panels, .chips { display: block }
  .lead, .pair, .controls, .note, footer, figure ~ figure, section ~ section,
  #field > p, .marker, .pin { display: none }
  #compare h2::after { content: ": reference in magenta, moving in green"; font-weight: 400 }
</style>
<script>document.getElementById("overlay").checked = true</script>
"""
# Keeps the verdict, the time-lapse and the shifts.
_SERIES_EXCERPT = """
<style>
  main { display: grid; grid-template-columns: 1.1fr 1fr; column-gap: 1.5rem }
  .kicker::after { content: " of generated images" }
  header { grid-column: 1 / -1 }
  section { margin-top: 1rem }
  .chart > svg { height: 6.6rem }
  h3 { margin: 0 }
  #lapse h2 { margin-bottom: .5rem }
  .lead, .pair, .groups, section > p, footer, section ~ section ~ section { display: none }
</style>
"""
_CLOUD_COVER = (0, 0, 20, 0, 100, 0, 5, 0, 0, 0, 0, 0, 0, 0, 0, 0)


def pair_picture(folder: Path) -> None:
    pair = write_pair(folder, size=768)
    scdf.register(pair.reference, pair.moving, folder / "pair", grid="moving", extent="overlap")
    _save(folder / "pair", _EXCERPT, 690, "demo.png")


def series_picture(folder: Path) -> None:
    write_series(folder / "scenes", _CLOUD_COVER)
    scdf.align(folder / "scenes", folder / "series")
    _save(folder / "series", _SERIES_EXCERPT, 690, "series.png")


def _save(result: Path, excerpt: str, height: int, name: str) -> None:
    page = result / "excerpt.html"
    page.write_bytes((result / "report.html").read_bytes() + excerpt.encode())
    with Image.open(screenshot(page, 1080, height)) as picture:
        colours = picture.convert("RGB")
    small = colours.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=20)
    small.save(Path(__file__).with_name(name), optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        pair_picture(Path(scratch))
        series_picture(Path(scratch))
