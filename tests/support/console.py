"""The console in front of an API in this process, with downloads and a look at the maps."""

from contextlib import contextmanager

from selenium.webdriver import Keys

from scdf_cli.demo.catalog import serving
from tests.support.browser import Page
from tests.support.jobs import api_client
from tests.support.waiting import until

_IS_PAINTED = """
    return [...document.querySelectorAll(arguments[0])].some((canvas) =>
        canvas.checkVisibility({ opacityProperty: true }) &&
        canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean))
"""


class Console(Page):
    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def value(self, selector):
        return self.find(selector).get_property("value")

    def go(self, address):
        self.run("location.hash = arguments[0]", address)

    def paints(self, selector):
        """Waits until a canvas below the selector shows something."""
        until(lambda: self.run(_IS_PAINTED, f"{selector} canvas"))

    def pan(self, key):
        """A map takes no key while it moves."""
        self.type(key)
        until(lambda: self.run("return !document.querySelector('.leaflet-pan-anim')"))

    def download(self, label, folder):
        """The file that pressing this control saves."""
        folder.mkdir()
        where = {"behavior": "allow", "downloadPath": str(folder)}
        self.driver.execute_cdp_cmd("Browser.setDownloadBehavior", where)
        self.press(label)
        return until(lambda: [p for p in folder.iterdir() if p.suffix in (".zip", ".csv")])[0]


@contextmanager
def console_of(service, pictures, token=None):
    """Signed in. Its `asked` lists the path and query of every request to the service."""
    app, asked = api_client(service).app, []

    async def recording(scope, receive, send):
        asked.append(f"{scope['path']}?{scope['query_string'].decode()}")
        await app(scope, receive, send)

    with serving(recording) as url, Console(url, pictures) as page:
        page.asked = asked
        if token:
            page.shows("#sign-in", "needs a token")
            page.type(token, Keys.ENTER)
        page.shows("#register", "Find scenes")
        yield page
