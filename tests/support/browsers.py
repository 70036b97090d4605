"""Headless Chromium, which can reach nothing but loopback."""

import contextlib
import os
import shutil

from selenium import webdriver
from selenium.common import WebDriverException

from tests.support.waiting import wait_until

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1366,768",
    # A name that leads to loopback is what a hostile site would use to get at a local server.
    "--host-resolver-rules=MAP elsewhere.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


def chromium(profile):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (*_FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def find(browser, selector):
    return browser.find_element("css selector", selector)


def text_of(browser, selector):
    """None if the page has no such element, or is being replaced just now."""
    with contextlib.suppress(WebDriverException):
        return browser.execute_script(
            "return document.querySelector(arguments[0]).innerText", selector
        )
    return None


@contextlib.contextmanager
def loading(browser):
    """Wait for the page to which the block leads."""

    def has_loaded():
        with contextlib.suppress(WebDriverException):
            return browser.execute_script(
                "return !window.isOld && document.readyState == 'complete'"
            )
        return False

    browser.execute_script("window.isOld = true")
    yield
    wait_until(has_loaded, what="the next page")
