"""Make console.png from the demo's series. It needs Chromium with its driver, and the dev extra.

From the repository's root: .venv/bin/python -m docs.images.make_console
"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.support.console import Console
from tests.support.processes import scdf, serving_url
from tests.support.waiting import until

_SCREEN = {"width": 1360, "height": 820, "deviceScaleFactor": 1, "mobile": False}
_IS_DRAWN = """
    return document.querySelector(".image-name").textContent &&
        !document.querySelector(".leaflet-tile:not(.leaflet-tile-loaded)")
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flags = ["--serve", "--port", 0, "--size", 256, "-o", folder / "demo"]
        with (
            scdf("demo", *flags, log=folder / "log") as demo,
            Console(f"{serving_url(demo)}/#series", folder) as page,
        ):
            picture = _series_in(page)
    colours = Image.open(io.BytesIO(picture)).convert("RGB")
    small = colours.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=20)
    small.save(Path(__file__).with_name("console.png"), optimize=True)


def _series_in(page: Console) -> bytes:
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", _SCREEN)
    page.use_theme("light")
    page.shows("#series-list", "View")
    page.go(page.find("#series-list a").get_property("hash") + "&mode=swipe&layers=colour,arrows")
    page.shows("#date-note", "moved")
    until(lambda: page.run(_IS_DRAWN))
    return page.driver.get_screenshot_as_png()


if __name__ == "__main__":
    main()
