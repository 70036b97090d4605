import base64
import signal
import time
import urllib.error
import urllib.request

from tests.support.commands import Background, camsift, is_gone, tally
from tests.support.servers import free_port
from tests.support.studio import write
from tests.support.waiting import is_listening, wait_until


def fetch(url, password=None, method="GET"):
    request = urllib.request.Request(url, method=method)
    if password:
        credentials = base64.b64encode(f"camsift:{password}".encode()).decode()
        request.add_header("Authorization", f"Basic {credentials}")
    try:
        with urllib.request.urlopen(request) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, ""


def status_of(*arguments):
    return fetch(*arguments)[0]


def test_a_browser_sees_the_queues_workers_and_tasks_but_no_path(browser, case, drive, studio):
    port = free_port()
    seen = []

    def shows(page, *texts):
        def has_loaded():
            browser.get(f"http://127.0.0.1:{port}/{page}")
            time.sleep(0.5)  # the page fills its tables after it has loaded
            seen.append(browser.page_source)
            visible = browser.execute_script("return document.body.innerText").replace("\n", "")
            return all(text in visible for text in texts)

        wait_until(has_loaded, seconds=40, what=f"{texts} on /{page}")

    def link_to(kind):
        """In one call, since Flower redraws its tables and an element may be gone by the next."""
        script = f"return document.querySelector(\"a[href*='/{kind}/']\")?.pathname"
        return wait_until(lambda: browser.execute_script(script), what=f"a link to a {kind}")[1:]

    command = (
        "scan",
        drive,
        "--case",
        case,
        "--watch",
        "--poll",
        0.1,
        "--settle",
        0,
        "--workers",
        1,
    )
    with Background(*command, "--dashboard", "--dashboard-address", port) as scan:
        wait_until(lambda: is_listening(port))
        shows("workers", "camsift-", "Online")
        worker_page = link_to("worker")
        write(drive, {"telltale.jpg": studio.photo("alpha")})
        wait_until(lambda: tally(case)["match"])
        shows("tasks", "camsift.screen", "camsift.full_test", "SUCCESS")
        shows(link_to("task"), "camsift.", "1 file")
        shows(worker_page, "camsift-")
        shows("broker", "screen", "full-test")
        family = scan.family()
        scan.process.send_signal(signal.SIGINT)
        scan.finish()
        assert all(map(is_gone, family))
    assert not any("telltale" in page or str(drive) in page for page in seen)


def test_off_loopback_it_needs_a_password(valkey):
    refused = camsift(
        "dashboard", "--broker", valkey.url, "--dashboard-address", "0.0.0.0:5555", status=2
    )
    assert "CAMSIFT_DASHBOARD_PASSWORD" in refused.stderr


def test_with_a_password_it_is_closed_read_only_and_shows_no_secret(fleet):
    port = free_port()
    url, env = f"http://127.0.0.1:{port}", {"CAMSIFT_DASHBOARD_PASSWORD": "open:sesame"}
    with Background(
        "dashboard", "--broker", fleet.url, "--dashboard-address", port, env=env
    ) as running:
        running.says("dashboard ready")
        assert [status_of(url, each) for each in (None, "guess", "open:sesame")] == [401, 401, 200]
        assert status_of(f"{url}/metrics") == 404
        assert status_of(f"{url}/api/worker/shutdown/any", "open:sesame", "POST") == 403
        pages = [
            fetch(url + page, "open:sesame")[1] for page in ("/api/workers?refresh=1", "/broker")
        ]
        assert "broker_url" in pages[0]
        assert fleet.password not in "".join(pages) + running.output
