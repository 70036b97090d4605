"""Who gets in, and what a hostile file or another site can do."""

import ssl
from urllib.parse import urlsplit

import pytest
import trustme
from selenium.webdriver import ActionChains, Keys

from camsift.review.passwords import Passwords
from tests.support.browsers import find, loading, text_of
from tests.support.commands import by_name, camsift
from tests.support.review import MARKUP, PAGES, SCRIPT, Visitor, review
from tests.support.servers import free_port
from tests.support.waiting import wait_until

pytestmark = pytest.mark.xdist_group("review")

PASSWORD = "a long password"
REQUESTED = "return performance.getEntriesByType('resource').map(each => each.name)"


def base(server):
    return server.link.partition("/?")[0]


def test_nothing_is_served_without_the_secret(server, browser):
    assert server.output.startswith("http://127.0.0.1:")
    stranger = Visitor(base(server) + "/?secret=guess")
    for address in (*PAGES, "/results/1", "/activity", "/pictures/1/small?look=clear", "/?secret="):
        assert stranger.get(address).status == 403
    assert stranger.post("/name", name="x").status == 403
    browser.get(base(server) + "/results")
    assert "Open the whole link" in text_of(browser, "main")
    browser.get(server.link)
    assert browser.current_url == base(server) + "/"
    (cookie,) = browser.get_cookies()
    assert (cookie["httpOnly"], cookie["sameSite"]) == (True, "Strict")


def test_another_host_name_is_refused_even_with_the_secret(server, visitor, browser):
    browser.get(server.link.replace("127.0.0.1", "elsewhere.test"))
    assert "does not answer to that host name" in text_of(browser, "main")
    for name in ("127.0.0.1.elsewhere.test", "elsewhere.test@127.0.0.1", "["):
        assert visitor.get("/", Host=name).status == 400
    assert visitor.get("/", Host="localhost:1").status == 200


def test_another_site_can_neither_decide_nor_embed(browser, server, reviewed, ids):
    """The other site is a second server on another port, to which the cookie does go."""
    with review(reviewed, "--examiner", "Unit 4") as target:
        visitor = Visitor(target.link)
        fields = visitor.fields(ids["old.jpg"]) | {"choice": "confirmed"}
        for forged in (
            {"Origin": base(server)},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "same-site"},
        ):
            assert visitor.post("/decisions", forged, **fields).status == 403
        assert visitor.post("/decisions", **fields, token="guess").status == 403

        browser.get(target.link)
        fields["token"] = find(browser, "[name=token]").get_attribute("value")
        browser.execute_cdp_cmd("Page.setBypassCSP", {"enabled": True})
        browser.get(base(server) + "/health")
        load = """const image = new Image(), done = arguments[1];
            image.onload = image.onerror = () => done(image.naturalWidth);
            image.src = arguments[0]"""
        picture = f"{base(target)}/pictures/{ids['old.jpg']}/small?look=clear"
        assert browser.execute_async_script(load, picture) == 0
        submit = """const form = document.body.appendChild(document.createElement("form"));
            Object.assign(form, {method: "post", action: arguments[0]});
            for (const [name, value] of Object.entries(arguments[1]))
                form.append(Object.assign(document.createElement("input"), {name, value}));
            form.submit()"""
        with loading(browser):
            browser.execute_script(submit, f"{base(target)}/decisions", fields)
        browser.execute_cdp_cmd("Page.setBypassCSP", {"enabled": False})
        assert "Another site" in text_of(browser, "main")
    assert by_name(reviewed)["old.jpg"]["decision"] is None


def test_a_form_leads_back_only_to_this_server(visitor):
    for back in ("//elsewhere.test", "/\\elsewhere.test", "https://elsewhere.test", "/\t/x"):
        assert visitor.post("/look", look="grey", back=back).headers["Location"] == "/"


def test_names_exif_and_notes_stay_text_and_nothing_else_is_loaded(browser, reviewed, ids):
    with review(reviewed, "--examiner", SCRIPT) as server:
        Visitor(server.link).decide(ids[MARKUP], "confirmed", SCRIPT + "\u202e")
        browser.get(server.link)
        shown = {}
        for address in (*PAGES, "/results/1", "/results?view=table", f"/results/{ids[MARKUP]}"):
            browser.get(base(server) + address)
            shown[address] = text_of(browser, "main")
            assert browser.title.endswith("camsift")
            assert browser.execute_script("return document.scripts.length") == 1
            assert all(each.startswith(base(server)) for each in browser.execute_script(REQUESTED))
        assert MARKUP in shown["/results?view=table"]
        assert SCRIPT in shown["/log"]
        assert shown[address].count(SCRIPT) == 4  # the EXIF, the name twice, and the note
        assert SCRIPT + r"\u202e" in shown[address]
        assert not browser.get_log("browser")
        browser.execute_script(f"document.body.insertAdjacentHTML('beforeend', {MARKUP!r})")
        wait_until(
            lambda: any(
                "Content Security" in each["message"] for each in browser.get_log("browser")
            )
        )
        assert browser.title != "owned"


def test_pictures_are_hidden_until_asked_for_and_never_cached(browser, server, ids):
    def pictures():
        return [each for each in browser.execute_script(REQUESTED) if "/pictures/" in each]

    browser.get(server.link)
    for address in (f"/results/{ids['red.jpg']}", "/results"):
        browser.get(base(server) + address)
        assert not pictures()
    with loading(browser):
        ActionChains(browser).send_keys("4").perform()
    wait_until(lambda: len(pictures()) == 4)
    cached = """fetch(arguments[0], {cache: "only-if-cached", mode: "same-origin"})
        .then(each => each.ok, () => false).then(arguments[1])"""
    for address in (pictures()[0], browser.current_url):
        assert not browser.execute_async_script(cached, address)
    ActionChains(browser).send_keys(Keys.ESCAPE).perform()
    assert browser.execute_script("return document.images.length") == 0
    wait_until(
        lambda: browser.refresh() or not browser.execute_script("return document.images.length")
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--address", "0.0.0.0:1"], "needs a password"),
        (["--proxy", "https://review.test"], "needs a password"),
        (["--address", "0.0.0.0:1", "--passwords", "file"], "must be encrypted"),
        (["--proxy", "http://review.test", "--passwords", "file"], "give https://"),
        (["--passwords", "missing"], "cannot read the passwords"),
        (["--tls-certificate", "missing"], "cannot use the certificate"),
    ],
)
def test_an_unsafe_address_is_refused(scanned, arguments, words):
    assert words in camsift("review", "--case", scanned / "case", *arguments, status=2).stderr


def test_a_port_in_use_and_a_missing_case_are_named(server, scanned, tmp_path):
    taken = ("--address", urlsplit(server.link).netloc)
    assert (
        "already in use" in camsift("review", "--case", scanned / "case", *taken, status=2).stderr
    )
    assert "--evidence-root" in camsift("review", "--case", tmp_path, status=1).stderr


def test_with_passwords_and_tls_each_examiner_signs_in(reviewed, ids, browser, tmp_path):
    authority, file = trustme.CA(), tmp_path / "examiners"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    authority.configure_trust(context := ssl.create_default_context())
    Passwords(file).set("Unit 4", PASSWORD)
    assert PASSWORD not in file.read_text()
    assert file.stat().st_mode & 0o077 == 0
    with review(reviewed, "--passwords", file, "--tls-certificate", tmp_path / "pem") as server:
        visitor = Visitor(server.link, ssl_context=context)
        assert [visitor.get(each).status for each in ("/results", "/?secret=")] == [401, 401]
        assert visitor.post("/sign-in", name="Unit 4", password="wrong").status == 401
        signed_in = visitor.post("/sign-in", name="unit 4", password=PASSWORD)
        assert "Secure" in signed_in.headers["Set-Cookie"]
        visitor.decide(ids["old.jpg"], "confirmed")
        assert visitor.post("/name", name="Unit 5").status == 403
        assert "Confirmed by Unit 4." in visitor.text(f"/results/{ids['old.jpg']}")

        browser.execute_cdp_cmd("Security.setIgnoreCertificateErrors", {"ignore": True})
        browser.get(server.link + "cameras")
        with loading(browser):
            find(browser, "[name=name]").send_keys("Unit 4", Keys.TAB, PASSWORD, Keys.ENTER)
        assert text_of(browser, "h1") == "Cameras"

        leaver = Visitor(server.link, ssl_context=context)
        leaver.post("/sign-in", name="Unit 4", password=PASSWORD)
        leaver.text("/")
        copied = leaver.cookie
        assert leaver.post("/sign-out").status == 303
        assert leaver.get("/", Cookie=copied).status == 401
        visitor.text("/")

        guesser = Visitor(server.link, ssl_context=context)
        for guess in [*"1234", PASSWORD]:
            answer = guesser.post("/sign-in", name="Unit 4", password=guess)
        assert b"too many wrong passwords" in answer.data
        camsift("password", "Unit 4", "--remove", "--passwords", file)
        assert visitor.get("/").status == 401


def test_behind_a_proxy_only_its_name_is_served(scanned, tmp_path):
    Passwords(tmp_path / "examiners").set("Unit 4", PASSWORD)
    own = f"127.0.0.1:{free_port()}"
    arguments = ("--address", own, "--passwords", tmp_path / "examiners")
    with review(scanned / "case", *arguments, "--proxy", "https://review.test") as server:
        assert server.link == "https://review.test/"
        visitor, passed_on = Visitor(f"http://{own}/"), {"Host": "review.test"}
        assert visitor.first.status == 400
        assert visitor.get("/", **passed_on).status == 401
        passed_on["Origin"] = "https://review.test"
        assert visitor.post("/sign-in", passed_on, name="Unit 4", password=PASSWORD).status == 303
