"""From an empty folder to a countersigned match, in a real browser."""

import shutil

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.support.browsers import find, loading, text_of
from tests.support.commands import by_name, camsift
from tests.support.review import review
from tests.support.studio import write
from tests.support.waiting import wait_until

pytestmark = pytest.mark.xdist_group("review")


class Mouse:
    def __init__(self, browser):
        self.browser = browser

    def press(self, selector, key=None):
        find(self.browser, selector).click()

    def follow(self, selector, key=None):
        with loading(self.browser):
            self.press(selector, key)

    def fill(self, selector, text, key=None):
        self.press(selector)
        ActionChains(self.browser).send_keys(text).perform()


class Keyboard(Mouse):
    """It uses the page's own key where there is one, and otherwise Tab and Enter."""

    def press(self, selector, key=None):
        if key is None:
            self._tab_to(selector)
        self._type(key or Keys.ENTER)

    def fill(self, selector, text, key=None):
        self._type(key) if key else self._tab_to(selector)
        self._type(text, *[Keys.TAB] * bool(key))

    def _tab_to(self, selector):
        wanted = find(self.browser, selector)
        for _ in range(60):
            if self.browser.switch_to.active_element == wanted:
                return
            self._type(Keys.TAB)
        pytest.fail(f"Tab does not reach {selector}")

    def _type(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()


@pytest.mark.parametrize("hands", [Mouse, Keyboard])
def test_from_an_empty_folder_to_a_countersigned_match(hands, browser, studio, fleet, tmp_path):
    root, case, user = tmp_path / "seized", tmp_path / "case", hands(browser)
    shutil.copytree(studio.references("alpha"), root / "references")
    photos = {f"{number}.jpg": studio.photo("alpha", number) for number in range(2)}
    write(root / "drive", photos | {"other.jpg": studio.photo("beta")})
    case.mkdir()

    def work(button):
        user.follow(button)
        wait_until(lambda: text_of(browser, "#activity[data-busy=false] .job"))
        assert "is complete" in text_of(browser, ".job")

    with review(case, "--evidence-root", root, "--broker", fleet.url) as server:
        browser.get(server.link)
        user.fill("main [name=name]", "Unit 4")
        user.follow("main button")
        user.fill("[name=title]", "17/2026")
        user.follow("main button")
        user.follow(".places a[href$=references]")
        user.fill(".task [name=name]", "suspect")
        work("#enrol")
        user.follow(".places a")
        user.follow(".places a[href$=drive]")
        work("#scan")
        user.follow("nav a[href='/']")
        assert text_of(browser, "h1") == "17/2026"
        user.follow("a.main")
        assert text_of(browser, "#total").startswith("2 results")
        user.follow(".entry a")
        first = text_of(browser, "h1")
        assert "carries the fingerprint of the camera “suspect”" in text_of(browser, "#verdict")
        user.press("button[data-look=clear]", "p")
        user.press("#map", "m")
        wait_until(lambda: find(browser, "#picture img[src*=map]").get_property("naturalWidth"))
        user.fill("textarea", "Checked the crop", "n")
        user.follow("[value=confirmed]", "c")
        assert text_of(browser, "h1") != first, "it moves on to the next"
        user.follow("[value=rejected]", "r")
        assert "No result meets this filter" in text_of(browser, "main")

        user.press(".who summary")
        user.fill(".who [name=name]", "Unit 5")
        user.follow(".who button")
        user.follow("nav a[href='/']")
        user.follow("a[href$='decision=confirmed']")
        user.follow(".entry a")
        user.follow("[value=countersign]", "s")
        user.follow(".entry a")
        assert text_of(browser, "#standing") == "Confirmed by Unit 4, and countersigned by Unit 5."
        assert "Checked the crop" in text_of(browser, "#history")
        assert not browser.get_log("browser")
    found = by_name(case, "--format", "jsonl")
    assert found.pop(first).items() >= {"verdict": "match", "decision": "confirmed"}.items()
    assert [(row["verdict"], row["decision"]) for row in found.values()] == [("match", "rejected")]
    log = camsift("log", "--case", case).stdout
    assert all(each in log for each in ("Unit 4@", "Unit 5@", "camsift enroll", "camsift scan"))


def test_a_selection_is_decided_at_once_by_keyboard(browser, reviewed):
    with review(reviewed, "--examiner", "Unit 4") as server:
        browser.get(server.link.replace("/?", "/results?sort=path&"))
        keys = ActionChains(browser)
        keys.send_keys("c", Keys.RIGHT, Keys.RIGHT, " ", Keys.RIGHT, " ").perform()
        assert text_of(browser, "#selected") == "2 selected"
        with loading(browser):
            keys.send_keys("o").perform()
        assert text_of(browser, "[role=status]") == "Left open: 2 pictures."
    decided = {name for name, row in by_name(reviewed).items() if row["decision"] == "open"}
    assert decided == {"new.jpg", "copy.jpg", "old.jpg"}


def test_the_filter_goes_into_the_address(browser, server):
    browser.get(server.link.replace("/?", "/results?view=table&"))
    with loading(browser):
        ActionChains(browser).send_keys("/", "dcim", Keys.ENTER).perform()
    assert browser.current_url.endswith("/results?path=dcim&view=table")
    assert text_of(browser, "#total").startswith("2 results")
