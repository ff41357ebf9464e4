"""Headless Chromium: screenshots of a file, and a page worked by keyboard."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from selenium import webdriver
from selenium.common import StaleElementReferenceException

from tests.support.waiting import until

_OFFLINE = "gpu quic background-networking component-update sync"
_FIND_CONTROL = """
    return [...document.querySelectorAll("a, button")].find((control) =>
        control.checkVisibility() && (control.ariaLabel ?? control.textContent) === arguments[0])
"""
_LEAST_CONTRAST = r"""
    const channels = (colour) => colour.match(/[\d.]+/g).map(Number);
    const linear = (value) => (value <= 10 ? value / 3294 : (value / 269 + 0.0521) ** 2.4);
    const light = ([r, g, b]) =>
        0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05;
    const behind = (node) => {
        const colour = channels(getComputedStyle(node).backgroundColor);
        return colour[3] === 0 ? behind(node.parentElement) : colour;
    };
    const hasText = (node) => [...node.childNodes].some((child) => child.data?.trim());
    return Math.min(...[...document.body.querySelectorAll(":not(svg *)")]
        .filter((node) => node.checkVisibility() && hasText(node))
        .map((node) => light(channels(getComputedStyle(node).color)) / light(behind(node)))
        .map((ratio) => Math.max(ratio, 1 / ratio)));
"""


def screenshot(page: Path, width: int, height: int) -> Path:
    """The top of a local page, as a PNG beside it."""
    picture = page.with_suffix(".png")
    flags = [*_flags(), f"--screenshot={picture}", f"--window-size={width},{height}"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [_installed("chromium"), *flags, f"--user-data-dir={profile}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True, timeout=180)
    return picture


class Page:
    """A tab at `url`. It has no way to click, so whatever a test does can be done by keyboard."""

    def __init__(self, url, pictures):
        options = webdriver.ChromeOptions()
        options.binary_location = _installed("chromium")
        options.arguments.extend([*_flags(), "--window-size=1200,900"])
        # Given a driver, Selenium downloads none.
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(_installed("chromedriver")))
        self.run, self._url, self._pictures = self.driver.execute_script, url, pictures

    def __enter__(self):
        self.driver.get(self._url)
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def type(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)

    def press(self, label):
        def pressed():
            with suppress(StaleElementReferenceException):  # its row has just been redrawn
                if control := self.run(_FIND_CONTROL, label):
                    control.send_keys(webdriver.Keys.ENTER)
                    return True

        until(pressed)

    def submit(self, form, **fields):
        until(lambda: self.run("return !document.querySelector('[aria-busy=true]')"))
        for name, value in fields.items():
            field = self.driver.find_element("css selector", f"{form} [name={name}]")
            field.clear()
            field.send_keys(value)
        field.send_keys(webdriver.Keys.ENTER)

    def shows(self, selector, text):
        visible_text = """
            const node = document.querySelector(arguments[0]);
            return node?.checkVisibility() ? node.innerText : "";
        """
        until(lambda: text in self.run(visible_text, selector))

    def resize(self, width):
        screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        until(lambda: self.run("return innerWidth") == width)

    def use_theme(self, theme):
        features = [{"name": "prefers-color-scheme", "value": theme}]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def least_contrast(self):
        """WCAG's ratio for the faintest visible text. 4.5 is its level AA."""
        return self.run(_LEAST_CONTRAST)

    def fits_any_screen(self, name, frame=None):
        """Nothing sticks out sideways on a phone or a desktop. A picture of each is kept."""
        for width in (360, 1200):
            self.resize(width)
            if frame is not None:
                self.driver.switch_to.frame(frame)
            until(lambda width=width: width - 100 < self.run("return innerWidth") <= width)
            assert self.run("return document.documentElement.scrollWidth") <= width
            self.driver.switch_to.default_content()
            self.driver.save_screenshot(self._pictures / f"{name}-{width}.png")


def _installed(program):
    if path := shutil.which(program):
        return path
    raise FileNotFoundError(f"{program} is not installed: .ci/run shows what to install")


def _flags():
    flags = ["--headless", "--no-first-run", "--hide-scrollbars"]
    flags += [f"--disable-{name}" for name in _OFFLINE.split()]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")  # it will not start as root otherwise
    return flags
