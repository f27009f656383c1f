import compileall
import gc
import os
import shutil
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")

# HYPOTHESIS_PROFILE=deep pytest searches for longer, and somewhere new each time.
common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=12, derandomize=True, **common)
settings.register_profile("deep", max_examples=1000, **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_configure(config):
    """Many tests start the command. Where Python writes no bytecode, each would spend a second on compiling it."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(__file__).parents[1] / "relmilp", quiet=2)


def pytest_collection_finish():
    """Every search for cycles would otherwise walk the thousands of collected tests."""
    gc.freeze()


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "parts.csv").write_bytes(text.encode(encoding))
        return tmp_path / "parts.csv"

    return write


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    chromium = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not chromium and not os.environ.get("REQUIRE_CHROMIUM"):
        pytest.skip("Chromium is not on the PATH, and CHROMIUM is not set")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
