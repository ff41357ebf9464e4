"""The console's maps in Chromium: from a drawn area to an aligned series on disk."""

import csv
import json
import os
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from selenium.webdriver import ActionChains, Keys

import scdf
from scdf_cli.demo.catalog import write_catalog
from scdf_service.database.tables import items
from scdf_service.results.store import item_row
from tests.support import imagery
from tests.support.console import console_of
from tests.support.jobs import api_client, item
from tests.support.series_jobs import work_off
from tests.support.waiting import until
from tests.support.watching import scene

pytestmark = pytest.mark.scaled

TOKEN = "a-token-for-tests"
MARKUP = "<img src=x>"
# Each date shows the same ground, misplaced by these metres east and north.
MISPLACED = {"march": (0, 0), "april": (14, -6), "may": (-9, 12), MARKUP: (4, 17)}


@pytest.fixture
def database_url():
    """None of this depends on the database."""


@pytest.fixture
def pictures(tmp_path):
    return Path(os.environ.get("SCDF_TEST_SCREENSHOTS") or tmp_path)


@pytest.fixture
def dates(web):
    days = {}
    for month, (name, error) in enumerate(MISPLACED.items(), 3):
        noise = np.random.default_rng(month).integers(0, 20, (imagery.SIZE,) * 2, "uint16")
        path, origin = web.folder / f"{name}.tif", np.add(imagery.ORIGIN, error)
        imagery.write_raster(path, imagery.pixels() + noise, origin=origin)
        days[path] = datetime(2024, month, 1, tzinfo=UTC)
    write_catalog(web.folder, "dates", days)
    return {"local": web.href("catalog.json")}


def draw_by_keyboard(page):
    page.press("Draw an area")
    for corner in ([Keys.LEFT, Keys.UP] * 2, [Keys.RIGHT, Keys.DOWN] * 4):
        for key in corner:
            page.pan(key)
        page.type(Keys.ENTER)


def draw_by_pointer(page):
    page.press("Draw an area")
    drag = ActionChains(page.driver).move_to_element_with_offset(
        page.find("#scene-map"), -160, -160
    )
    drag.click_and_hold().move_by_offset(320, 320).release().perform()


@pytest.mark.parametrize(
    ("token", "draw", "theme"),
    [(TOKEN, draw_by_keyboard, "dark"), (None, draw_by_pointer, "light")],
)
def test_a_drawn_area_becomes_an_aligned_series_on_disk(
    open_service, dates, pictures, tmp_path, monkeypatch, token, draw, theme
):
    service = open_service(catalogs=dates, tokens=[token] if token else [])
    with console_of(service, pictures, token) as page:
        page.use_theme(theme)
        page.press("List the collections")
        page.press("dates")
        page.paints("#scene-map .leaflet-tile-pane")
        draw(page)
        until(lambda: "bbox=" in page.driver.current_url)
        page.shows("#scene-count", "4 scenes")
        page.paints("#scene-list")
        page.press("Align all as a series")
        page.type(MARKUP)
        page.press("Preview cost")
        page.shows("#series-cost", "1 asset of 4 scenes")
        assert page.least_contrast() >= 4.5
        page.fits_any_screen(f"new-series-{theme}")
        page.press("Align the series")
        page.shows("#series-waiting", "It goes on")
        work_off(service)

        page.shows("#series-summary", "4 of 4")
        for layer in ("before", "after"):
            page.paints(f"#one-series [data-layer={layer}] .leaflet-moving-pane")
        page.find("#date-slider").send_keys(Keys.HOME, Keys.RIGHT)
        page.shows("#date-note", "2024-04-01")
        page.driver.refresh()
        page.shows("#date-note", "2024-04-01")
        page.press("Play")
        page.shows("#one-series .image-name", "2024-03-01")
        page.press("Pause")
        page.driver.find_elements("css selector", "#shift-chart .north circle")[-1].click()
        page.shows("#date-note", MARKUP)
        assert page.least_contrast() >= 4.5
        page.fits_any_screen(f"series-{theme}")
        archive = page.download("Download the series", tmp_path / "saved")
        table = page.download("Download the table of shifts", tmp_path / "table")
        monkeypatch.setenv("SCDF_TOKEN", token or "")
        copied = {}
        exec(page.find("#series-takeaway pre").text, copied)
        assert copied["cube"].sizes["time"] == 4
        page.press("Report")
        page.shows("#report", f"Report on {MARKUP}")
        page.press("Close")
        look_at_one_date(page, tmp_path / "one", theme)
        assert page.run("return document.querySelectorAll('main img').length") == 0
        assert not any(TOKEN in asked for asked in page.asked)

    zipfile.ZipFile(archive).extractall(tmp_path / "unpacked")
    (folder,) = (tmp_path / "unpacked").iterdir()
    assert (folder / "shifts.csv").read_bytes() == table.read_bytes()
    assert_stands_still(folder)


def look_at_one_date(page, folder, theme):
    page.press(MARKUP)
    page.shows("#result-title", MARKUP)
    page.paints("#result .leaflet-reference-pane")
    for layer in ("arrows", "confidence"):
        page.find(f"#result [value={layer}]").send_keys(Keys.SPACE)
        page.paints(f"#result .leaflet-{layer}-pane")
    page.find("#result [value=swipe]").send_keys(Keys.RIGHT)
    assert "mode=flicker" in page.driver.current_url
    assert page.least_contrast() >= 4.5
    page.fits_any_screen(f"result-{theme}")
    names = zipfile.ZipFile(page.download("Download the result", folder)).namelist()
    assert {"item.json", "image.tif"} <= {Path(name).name for name in names}
    page.press("Delete")
    page.driver.switch_to.alert.accept()
    until(lambda: page.run("return document.querySelectorAll('#result-list li').length") == 3)


def assert_stands_still(folder):
    rows = list(csv.DictReader((folder / "shifts.csv").read_text().splitlines()))
    corrections = [(float(row["east_m"]), float(row["north_m"])) for row in rows]
    assert np.ptp(np.add(corrections, list(MISPLACED.values())), axis=0).max() < 0.5
    cube = scdf.load(folder)["image"].values.astype(float)
    assert 100 < cube.shape[1] < imagery.SIZE  # the drawn area, and not the whole scene
    inside = cube[:, 20:-20, 20:-20]
    assert inside.std(axis=0).mean() < 0.03 * inside.std()


RING = [[13.1, 52.1], [13.4, 52.1], [13.2, 52.6], [13.1, 52.1]]
GEOJSON = json.dumps({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [RING]}})
KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon>
<outerBoundaryIs><LinearRing><coordinates> 13.1,52.1,0 13.4, 52.1,0
13.2,52.6,0 13.1,52.1,0</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"""
BOX = "13.1,52.1,13.4,52.6"
AREAS = [
    (GEOJSON.encode(), BOX),
    (GEOJSON.encode("utf-8-sig"), BOX),
    (GEOJSON.encode("utf-16"), BOX),
    (GEOJSON.encode("utf-16-be"), BOX),
    (KML.encode(), BOX),
    (b"MULTIPOLYGON Z (((13.1 52.1 0, 13.4 52.1 0,\r\n 13.2 52.6 0, 13.1 52.1 0)))", BOX),
    (b"POLYGON((179 -17,-179 -17,-179 -16,179 -17))", "179,-17,-179,-16"),
    (b"POLYGON((4e5 58e5, 5e5 58e5, 5e5 59e5, 4e5 58e5))", "is not in degrees"),
    (b'{"type": "Point", "coordinates": [13, 52]}', "No polygon was found"),
    (b"PK\x03\x04", "Save the area as GeoJSON"),
    (GEOJSON[:-9].encode(), "cannot be read"),
    (GEOJSON.encode(), BOX),
]


def test_an_uploaded_area_becomes_a_subscription(service, pictures, tmp_path):
    area = "#scene-form [name=bbox]"
    with console_of(service, pictures) as page:
        for content, outcome in AREAS:
            page.find(area).clear()
            (tmp_path / "area.txt").write_bytes(content)
            page.find("#register [type=file]").send_keys(str(tmp_path / "area.txt"))
            assert outcome in until(lambda: page.value(area) or page.find("#problem").text)
        page.type("scenes", Keys.ENTER)
        page.shows("#scene-count", "3 scenes")
        page.find("#kind-form [value=pair]").send_keys(Keys.RIGHT)
        page.press("Set up the subscription")
        page.shows("#subscriptions", "Keep an area aligned")
        page.type(MARKUP)
        page.find("#subscription-form [name=series]").send_keys(Keys.SPACE)
        page.press("Subscribe")
        page.shows("#subscription-list", MARKUP)
    (made,) = api_client(service).get("/subscriptions").json()["subscriptions"]
    assert made["request"]["series"]
    assert made["request"]["area"] == {"type": "MultiPolygon", "coordinates": [[RING]]}
    assert made["request"]["options"] == {
        "grid": "reference",
        "resampling": "auto",
        "extent": "full",
    }


def test_a_subscriptions_failures_lead_to_their_reasons_and_a_retry(watch, pictures):
    watch.publish(*map(scene, "abc"))
    watch.subscribe(name="The harbour", area=[13, 52, 14, 53], start="2020-01-01")
    watch.poll()
    for name in "ab":
        watch.end(name, "not_found")
    with console_of(watch.service, pictures) as page:
        page.press("Subscriptions")
        page.shows("#subscription-list", "It went wrong.")
        assert page.least_contrast() >= 4.5
        page.fits_any_screen("failing-subscription")
        page.press("2 failed jobs: The harbour")
        page.shows("#job-list", "It went wrong.")
        assert page.run("return document.querySelectorAll('#job-list li').length") == 2
        page.press("Retry all")
        page.driver.switch_to.alert.accept()
        page.shows("#notice", "2 jobs will be tried again")
    assert [moving for moving, _ in watch.unfinished()] == ["a", "b", "c"]


def test_a_basemap_is_drawn_with_its_credit_and_without_the_token(open_service, web, pictures):
    basemap = {"basemap_url": f"{web.url}/{{z}}/{{x}}/{{y}}.png", "basemap_attribution": MARKUP}
    with console_of(open_service(tokens=[TOKEN], **basemap), pictures, TOKEN) as page:
        page.shows("#scene-map", MARKUP)
        request = until(lambda: web.requests_for(".png"))[0]
    assert request.headers["Authorization"] is None


def test_ten_thousand_results_cost_no_more_than_a_page(service, pictures, tmp_path):
    def result(n):
        figures = {"shift_median": n % 9, "shift_p90": 10, "residual_ce90": 2, "shift_east": -1.5}
        names = {"moving_id": f"=scene-{n}", "reference_id": "first", "verdict": "verified"}
        acquired = datetime.fromtimestamp(1.5e9 + 9000 * n, UTC).isoformat()
        properties = {f"coreg:{name}": value for name, value in (figures | names).items()}
        return item(f"r{n}", collection=f"c{n % 2}", datetime=acquired, **properties)

    with service.engine.begin() as connection:
        connection.execute(sa.insert(items), [item_row(result(n)) for n in range(10_000)])
    with console_of(service, pictures) as page:
        page.press("Results")
        page.shows("#result-list", "=scene-9999")
        page.submit("#result-filter", collection="c0", reference="first")
        page.shows("#series", "Only the newest 1000")
        page.press("Show more results")
        page.shows("#result-list", "=scene-9900")
        assert page.run("return document.querySelectorAll('#result-list li').length") == 50
        assert sum(asked.startswith("/stac/search") for asked in page.asked) == 4
        assert sum("thumbnail" in asked for asked in page.asked) < 50
        table = page.download("Download the shifts", tmp_path / "saved")
    rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))
    assert (len(rows), rows[0]["id"], rows[0]["east_m"]) == (5000, "'=scene-9998", "-1.5")
