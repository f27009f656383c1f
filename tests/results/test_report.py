"""The report, in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import relmilp as rm
from benchmarks.generate import spares_list
from tests.support import model

NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
A4_WIDTH = 673  # in CSS pixels, inside the margins


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM and not os.environ.get("REQUIRE_CHROMIUM"):
        pytest.skip("Chromium is not on the PATH, and CHROMIUM is not set")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic"])


@pytest.fixture
def show(browser, tmp_path):
    def opened(result):
        rm.save(result, tmp_path / "report.html")
        page, requests = browser.new_page(viewport={"width": A4_WIDTH, "height": 900}), []
        page.on("request", lambda request: requests.append(request.url))
        page.emulate_media(media="print")
        page.goto((tmp_path / "report.html").as_uri())
        assert requests == [page.url]
        assert page.evaluate("document.documentElement.scrollWidth") <= A4_WIDTH
        return page

    return opened


def test_four_stages(show):
    page = show(rm.solve(model("satellite")))
    assert "optimal" in page.inner_text("#answer") and "0.770616" in page.inner_text("#answer")
    assert page.inner_text("#limits tbody").split("\t") == ["weight", "12 kg", "at most 12 kg", "0 kg"]
    assert page.locator("#curve #design").is_visible()
    assert "Component 4" in page.text_content("#risks")
    assert f"relmilp {rm.__version__}" in page.inner_text("#versions")
    assert page.pdf(format="A4").count(b"/Type /Page\n") <= 2


def test_a_thousand_stages(show):
    page = show(rm.solve(rm.Problem(**spares_list(1000, 1, least_mass=True))))
    assert page.locator("#stages tbody tr").count() == 1000
    assert page.locator("#curve #design").is_visible()
    assert page.locator("#risks").bounding_box()["height"] < 500


def test_names_stay_text(show):
    names = ["<img src=x onerror=alert(1)>", "</svg><script>document.title='x'</script>", "泵 & $x$ " + "w" * 200]
    parts = [{"part": name, "reliability": 0.9, "<b>cost": 1} for name in names]
    page = show(rm.solve(rm.Problem(parts, name="</title><i>", limits={"<b>cost": 7})))
    assert page.locator("img, script, i, b").count() == 0
    assert page.locator("#stages tbody td:first-child").all_inner_texts() == names


def test_no_design(show):
    page = show(rm.solve(model("satellite", target=0.9)))
    assert "infeasible" in page.inner_text("#answer")
    assert "to 16 kg" in page.inner_text("body")
