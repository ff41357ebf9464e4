import re
from base64 import b64decode
from datetime import UTC, datetime, timedelta

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.crs import CRS

from scdf.options import JobOptions
from scdf.series.report import series_report
from scdf.series.report.axes import Scale, Timeline
from scdf.series.summary import DateSummary, LinkSummary, SeriesSummary
from scdf_core import Grid
from tests.support.scenes import PLACE, UTM, ground

START = datetime(2022, 1, 4, tzinfo=UTC)
SPOT = Grid(CRS.from_user_input(UTM), PLACE, 96, 96)


def date(number, step=timedelta(days=5), **facts):
    name, time, east = f"s2_{number}", step and START + number * step, number % 3
    if facts.get("reason"):
        return DateSummary(name, name, time, None, None, "declined", **facts)
    spots = {"before": ground()[:96, east : 96 + east], "after": ground()[:96, :96]}
    figures = {"east_m": 10.0 * east, "north_m": -2.0, "uncertainty_m": 0.5, "misclosure_m": 0.1}
    known = name, facts.pop("id", name), time, "Sentinel-2", f"R0{30 + number % 2}", "verified"
    return DateSummary(*known, item_id=name, **figures | spots | facts)


def page_of(dates, after=0.1):
    pairs = zip(dates, dates[2:] + dates[:2], strict=True)
    links = [LinkSummary(a.key, b.key, "failed" if a.reason else "kept") for a, b in pairs]
    summary = SeriesSummary(dates, 3 * links, JobOptions(), None, SPOT, 10, SPOT, 10, after)
    return series_report(summary).decode()


def test_it_shows_the_shifts_by_orbit_the_declines_and_a_time_lapse():
    cloud = np.random.default_rng(0).random((96, 96)).astype("float32")
    reason = "/home/me/a.tif at https://host/b.tif?sig=SECRET is <overcast>."
    dates = [date(0, id="<i>x"), date(1), date(2), date(3, after=cloud), date(4, reason=reason)]
    page = page_of(dates)
    assert "4 of 5 dates line up" in page and "Sentinel-2, R031" in page
    assert "a.tif at b.tif" in page and "is &lt;overcast&gt;." in page and "&lt;i&gt;x" in page
    assert not re.search(r"SECRET|/home|https?:|<i>x", page)
    heights = [float(y) for y in re.findall(r'y="([\d.]+)%"><title>[\d-]+: [12]?0.0?', page)[:3]]
    assert len(set(heights)) == 3
    (strip,) = re.findall(r"base64,([^)]+)", page)
    frames = cv2.imdecode(np.frombuffer(b64decode(strip), "u1"), 0).reshape(-1, 88, 2, 88)
    before, after = (frames[:, :, side].std(axis=0).mean() for side in (0, 1))
    assert len(frames) == 3 and after < before / 10


def test_three_hundred_dates_make_a_small_page():
    dates = [date(n, reason="It is overcast." * (n % 3 == 0)) for n in range(300)]
    assert len(page_of(dates)) < 700_000


def test_two_undated_images_claim_no_check_that_was_not_made():
    page = page_of([date(0, None), date(1, None)], after=None)
    assert "Both dates line up" in page and "no link checks another" in page


def test_a_series_of_which_nothing_was_aligned_says_why():
    dates = [date(n, reason="It is overcast.") for n in range(2)]
    page = series_report(SeriesSummary(dates, [], JobOptions())).decode()
    assert "None of the 2 dates" in page and page.count("It is overcast.") == 2


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(2, 30), st.integers(0, 20_000))
def test_a_timeline_has_a_few_ticks_and_holds_every_date(count, hours):
    timeline = Timeline.of([date(n, timedelta(hours=hours) or None) for n in range(count)])
    assert 1 <= len(timeline.ticks) <= 8
    assert all(0 < x < 100 for x in [*timeline.places.values(), *dict(timeline.ticks)])


@pytest.mark.parametrize("values", [[0.0], [-3, 40], [1e-5, 2e4]])
def test_a_scale_holds_its_values_with_the_largest_on_top(values):
    scale = Scale.around(values, 0.1)
    assert 0 < scale.place(max(values)) <= scale.place(min(values)) < 100
    assert "0" in dict(scale.ticks).values() and len(scale.ticks) <= 9
