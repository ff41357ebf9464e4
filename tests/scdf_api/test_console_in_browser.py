"""The console in Chromium, in front of a real API, broker and worker."""

import os
import shutil
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import httpx
import pytest
import shapely
from selenium.webdriver import ActionChains, Keys

from scdf_cli.demo.catalog import serving, write_catalog
from scdf_client import Client
from scdf_worker.runner import run_job
from tests.support.browser import Page
from tests.support.deployment import REFERENCE, Scenes
from tests.support.jobs import api_client, submit, work, write_result
from tests.support.processes import scdf, serving_url
from tests.support.waiting import until

pytestmark = pytest.mark.scaled

TOKEN, READ_TOKEN = "a-token-for-tests", "a-token-that-reads"
MARKUP = "<img src=x>"
MONTHS = {"reference": 3, "moving": 6, MARKUP: 9}


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    with Scenes(tmp_path_factory.mktemp("scenes")) as server:
        shutil.copy(server.folder / "moving.tif", server.folder / f"{MARKUP}.tif")
        days = {
            server.folder / f"{name}.tif": datetime(2024, month, 1, tzinfo=UTC)
            for name, month in MONTHS.items()
        }
        write_catalog(server.folder, "scenes", days)
        yield server
        server.flowing.set()


@pytest.fixture(scope="module")
def url(tmp_path_factory, scenes):
    folder = tmp_path_factory.mktemp("stack")
    flags = ["--port", 0, "--data-dir", folder, "--catalog", f"local={scenes.catalog_url}"]
    settings = {"builtin_catalogs": False, "tokens": TOKEN, "read_tokens": READ_TOKEN}
    with scdf("serve", *flags, log=folder / "log", **settings) as stack:
        yield serving_url(stack)


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    return Path(os.environ.get("SCDF_TEST_SCREENSHOTS") or tmp_path_factory.mktemp("pictures"))


@pytest.fixture(scope="module")
def page(url, pictures):
    with Page(url, pictures) as page:
        page.shows("#sign-in", "needs a token")
        page.type("wröng€", Keys.ENTER)
        page.shows("#problem", "did not accept")
        page.type(TOKEN, Keys.ENTER)
        page.shows("#register", "Register a pair")
        yield page


def test_a_pair_is_found_submitted_cancelled_and_retried(page, scenes):
    page.press("Register")
    page.submit("#scene-form", collection="scenes", bbox="1,2,3")
    page.shows("#problem", "four numbers")
    page.submit("#scene-form", bbox="")
    until(
        lambda: page.run("return document.querySelector('#collections option')?.value") == "scenes"
    )
    page.shows("#scene-list", MARKUP)
    page.press("As reference: reference")
    page.submit("#pair-form", moving="scenes/absent")
    page.shows("#problem", "was not found")
    page.press(f"As moving: {MARKUP}")
    page.fits_any_screen("register")
    scenes.stall()
    page.press("Submit")
    page.shows("#job-list", "running")
    page.fits_any_screen("running")
    page.press(f"Cancel: {MARKUP}")
    page.shows("#job-list", "dismissed")
    page.press(f"Retry: {MARKUP}")
    page.shows("#job-list", "Cancel")
    page.fits_any_screen("jobs")
    scenes.flowing.set()
    page.shows("#job-list", "successful")
    assert page.run("return document.querySelectorAll('main img').length") == 0
    page.press(f"Report: {MARKUP}")
    page.shows("#report", f"Report on {MARKUP}")
    page.driver.switch_to.frame(0)
    page.shows("body", MARKUP)
    page.driver.switch_to.default_content()
    page.type(Keys.ESCAPE)
    until(lambda: page.run("return document.activeElement.textContent") == "Report")


@pytest.fixture(scope="module")
def item(url):
    """The earlier of a series of two."""
    with Client(url, TOKEN) as client:
        jobs = [client.submit(REFERENCE, f"scenes/{name}") for name in ("moving", MARKUP)]
        earlier, _ = (client.result(client.wait(job.id, timeout=300)) for job in jobs)
    return earlier


def test_the_client_downloads_a_real_result(item, url, tmp_path):
    with Client(url, TOKEN) as client:
        copy = client.download(item, tmp_path)
    assert "CE90" in Path(copy.assets["report"].get_absolute_href()).read_text()


def test_results_are_filtered_charted_and_reported(page, item):
    page.press("Register")
    page.press("Results")
    page.shows("#result-list", f"{item.properties['coreg:shift_median']:.1f}")
    page.submit("#result-filter", reference="it's absent", ce90="3")
    page.shows("#result-note", "No result passes")
    page.submit("#result-filter", reference=REFERENCE, ce90="")
    page.shows("#result-list", MARKUP)
    page.press("Series: moving")
    page.shows("#series", "2024-09-01")
    assert page.run("return document.querySelectorAll('#series circle').length") == 2
    page.fits_any_screen("results")
    page.driver.refresh()
    page.shows("#series", "Shift from reference")

    page.press("Report: moving")
    page.shows("#report", "Report on moving")
    page.driver.switch_to.frame(0)
    page.shows("body", "CE90")
    assert page.run("return origin") == "null"
    assert page.run("try { return parent.sessionStorage.length } catch { return 'no' }") == "no"
    page.driver.switch_to.default_content()
    page.fits_any_screen("report", frame=0)
    page.driver.back()
    until(lambda: page.run("return !document.querySelector('iframe')"))


def test_a_long_list_of_results_is_read_page_by_page(page, item):
    page.press("Register")
    page.run("""
        const fetchAll = window.fetchAll = fetch;
        window.fetch = (path, call) =>
            fetchAll(path, { ...call, body: call.body?.replace('"limit":25', '"limit":1') });
    """)
    page.press("Results")
    names = "return [...document.querySelectorAll('#result-list b')].map((b) => b.textContent)"
    until(lambda: page.run(names) == [MARKUP])
    page.press("Show more results")
    until(lambda: page.run(names) == [MARKUP, "moving"])
    page.run("window.fetch = fetchAll")


def test_a_declined_job_shows_why(page, url):
    everywhere = shapely.box(13, 52, 14, 53).__geo_interface__
    with Client(url, TOKEN) as client:
        client.submit(REFERENCE, REFERENCE, options={"mask": everywhere})
    page.press("Jobs")
    page.shows("#job-list .badge", "declined")
    page.fits_any_screen("declined")
    page.press("Report: reference")
    page.shows("#report", "Report on reference")
    page.driver.switch_to.frame(0)
    page.shows("body", "nothing was measured")
    page.driver.switch_to.default_content()
    page.press("Close")


def test_a_reader_may_look_but_not_change_and_can_sign_out(url, item, pictures):
    with Page(url, pictures) as page:
        page.shows("#sign-in", "needs a token")
        page.type(READ_TOKEN, Keys.ENTER)
        page.shows("#register", "Register a pair")
        page.submit("#pair-form", reference=REFERENCE, moving="moving")
        page.shows("#problem", "may only read")
        page.press("Results")
        page.press("Report: moving")
        page.shows("#report", "Report on moving")
        page.press("Close")
        page.press("Sign out")
        page.shows("#sign-in", "needs a token")
        assert page.run("return sessionStorage.length") == 0


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_text_is_legible_in_both_themes(page, item, theme):
    page.use_theme(theme)
    for view, ready in (
        ("Register", "#pair-form"),
        ("Jobs", "#job-list"),
        ("Results", "#result-list"),
    ):
        page.press(view)
        page.shows(ready, "e")
        assert page.least_contrast() >= 4.5
    page.fits_any_screen(f"results-{theme}")
    page.press("Report: moving")
    page.shows("#report", "Report on moving")
    page.driver.switch_to.frame(0)
    page.shows("body", "CE90")
    assert page.least_contrast() >= 4.5
    page.driver.switch_to.default_content()
    page.fits_any_screen(f"report-{theme}", frame=0)
    page.press("Close")


def test_an_outage_is_shown_and_outlasted(page):
    page.press("Jobs")
    page.driver.set_network_conditions(offline=True, latency=0, throughput=0)
    page.shows("#outage", "not answering")
    page.fits_any_screen("outage")
    page.driver.delete_network_conditions()
    until(lambda: page.run("return !document.getElementById('outage').textContent"))


def test_a_subscription_is_previewed_made_paused_and_deleted(page):
    page.press("Subscriptions")
    page.shows("#subscription-note", "No subscriptions yet")
    page.run("document.querySelector('#subscription-form [name=start]').value = '2024-08-01'")
    fields = {"collections": "scenes", "area": "-179,-80,179,80", "reference": REFERENCE}
    page.submit("#subscription-form", **fields)
    page.shows("#preview-list", MARKUP)
    page.press("Subscribe")
    page.press("Pause")
    page.shows("#subscription-list", "paused")
    assert page.run("return document.activeElement.textContent") == "Resume"
    page.fits_any_screen("subscriptions")
    page.press("Delete")
    page.driver.switch_to.alert.accept()
    page.shows("#subscription-note", "No subscriptions yet")


@pytest.fixture
def database_url():
    """The tests below need only an API, and none of them depends on the database."""


@contextmanager
def console_of(service, pictures):
    with serving(api_client(service).app) as url, Page(url, pictures) as page:
        yield page


def test_a_service_without_tokens_asks_for_none(service, pictures):
    with console_of(service, pictures) as page:
        page.press("Results")
        page.shows("#result-note", "No results yet")
        page.press("Jobs")
        page.shows("#job-note", "No jobs yet")
        page.press("Register")
        page.shows("#register", "Register a pair")
        page.submit(
            "#pair-form", reference=" a ", moving="scenes/b", assets="red, nir", bbox="13,52,14,53"
        )
        page.shows("#job-list", "accepted")
        page.press("Register")
        page.shows("#register", "Register a pair")
        page.press("Submit")
        page.shows("#pair-note", "The same was asked on")
    (job,) = api_client(service).get("/jobs").json()["jobs"]
    assert job["request"]["options"] == {"assets": ["nir", "red"], "bbox": [13, 52, 14, 53]}


def test_jobs_are_read_page_by_page_and_a_retry_leads_back(service, pictures):
    jobs = [submit(service, work(f"scene-{n}")) for n in range(101)]
    service.jobs.dismiss(jobs[0].id)
    names = "return [...document.querySelectorAll('#job-list b')].map((b) => b.textContent)"
    with console_of(service, pictures) as page:

        def press(label, newest, oldest):
            page.press(label)
            until(lambda: page.run(names) == [f"scene-{n}" for n in range(newest, oldest - 1, -1)])

        press("Jobs", 100, 51)
        press("Older jobs", 50, 1)
        press("Newer jobs", 100, 51)
        press("Older jobs", 50, 1)
        press("Older jobs", 0, 0)
        page.press("Retry: scene-0")
        until(lambda: page.run(names)[:2] == ["scene-0", "scene-100"])


def test_a_report_on_another_host_opens_there_without_the_token(open_service, web, pictures):
    service = open_service(storage_url=str(web.folder), assets_url=web.url, tokens=[TOKEN])
    run_job(service, submit(service).id, register=partial(write_result, report=b"<p>A report"))
    with console_of(service, pictures) as page:
        page.shows("#sign-in", "needs a token")
        page.type(TOKEN, Keys.ENTER)
        page.press("Results")
        page.press("Report: b")
        (request,) = until(lambda: web.requests_for("report.html"))
    assert (request.headers["Authorization"], request.headers["Referer"]) == (None, None)


def test_no_catalog_name_is_cut_short(open_service, pictures):
    service = open_service(catalogs={"planetary-computer": "catalog.json"})
    spare_width = """
        const select = document.querySelector("section:not([hidden]) select[name=catalog]");
        const given = select.offsetWidth;
        select.style.width = "max-content";
        const needed = select.offsetWidth;
        select.style.width = "";
        return given - needed;
    """
    with console_of(service, pictures) as page:
        for view, heading in (("Register", "#register"), ("Subscriptions", "#subscriptions")):
            page.press(view)
            page.shows(heading, view)
            for width in (360, 700, 1200):
                page.resize(width)
                assert page.run(spare_width) >= 0


def test_the_latest_search_wins(service, source_catalog, pictures):
    first_may_end = threading.Event()
    waits = [first_may_end.wait]

    def hold_the_first_search(request):
        if request.path.startswith("/item-") and waits:
            waits.pop()(120)

    source_catalog.server.handlers.append(hold_the_first_search)
    with console_of(service, pictures) as page:
        page.shows("#register", "Register a pair")
        page.submit("#scene-form", collection="scenes", bbox="13,52,14,53")
        page.shows("#scene-note", "Searching")
        until(lambda: not waits)
        page.run("document.querySelector('#scene-form [name=bbox]').value = '99,-31,102,-28'")
        page.type(Keys.ENTER)
        page.shows("#scene-list", "far")
        first_may_end.set()
        searches = (
            "return performance.getEntriesByType('resource').filter((e) => /scenes/.test(e.name))"
        )
        until(lambda: len(page.run(searches)) == 2)
        assert page.run("return document.querySelectorAll('#scene-list li').length") == 1


def test_cancel_stays_under_the_pointer_while_progress_is_redrawn(service, pictures):
    lease = service.leases.claim(submit(service).id)
    with console_of(service, pictures) as page:
        page.press("Jobs")
        page.shows("#job-list", "0% resolving")
        cancel = page.driver.find_element("css selector", "#job-list button")
        ActionChains(page.driver).click_and_hold(cancel).perform()
        service.leases.renew(lease, "matching", 40)
        page.shows("#job-list", "40% matching")
        ActionChains(page.driver).release().perform()
        page.shows("#job-list", "dismissed")


def test_the_api_reference_needs_no_token_and_no_other_host(url, pictures):
    html = httpx.get(f"{url}/docs").raise_for_status().text
    assert "://" not in html  # checked first, so that the browser is never sent elsewhere
    with Page(f"{url}/docs", pictures) as page:
        page.shows("#swagger-ui", "Retry Job")
        loaded = page.run("return performance.getEntriesByType('resource').map((r) => r.name)")
    assert {f"{url}/docs/swagger-ui.css", f"{url}/openapi.json"} <= set(loaded)
    assert all(name.startswith((f"{url}/", "data:")) for name in loaded)
