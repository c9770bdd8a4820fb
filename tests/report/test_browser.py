import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import swrframe as swr
from tests.plot import cases
from tests.report.browser import chromium, visit

TITLE = '</title><script>console.error("title")</script> & ' + "long" * 30
MARKUP = '"><img src=missing.png>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_the_report_is_clean_and_fits_a_desktop_and_a_phone(browser, tmp_path):
    fit, data = cases.with_inputs()
    data = data.assign(flow=data.flow.assign_attrs(column=MARKUP)).assign_attrs(source=MARKUP)
    path = tmp_path / "report.html"
    uncertainty = fit.uncertainty(data, method="information")
    swr.write_report(fit, data, path, uncertainty=uncertainty, title=TITLE)
    for width in (1200, 360):
        assert visit(browser, path, width) == ([], [])
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert browser.title == TITLE
    assert f"Source: {MARKUP}" in browser.find_element("tag name", "main").text
    assert not browser.find_elements("css selector", "script, i")
    images = dict(
        browser.execute_script("return [...document.images].map(i => [i.alt, i.naturalWidth])")
    )
    assert all(images.values())
    assert {"The windows", "Shares by <i>year</i> $", "Inside the input model"} <= images.keys()


def test_the_check_notices_an_error_and_a_request(browser, tmp_path):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/logo.png"
        path = tmp_path / "leaky.html"
        path.write_text(f'<img src="{address}"><script>console.error("broken")</script>')
        try:
            messages, requests = visit(browser, path)
        finally:
            server.shutdown()
    assert any("broken" in message for message in messages)
    assert requests == [address]
    assert asked == ["/logo.png"]
