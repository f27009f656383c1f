import os

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")

# HYPOTHESIS_PROFILE=deep pytest searches for longer, and somewhere new each time.
common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=50, derandomize=True, **common)
settings.register_profile("deep", max_examples=1000, **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "parts.csv").write_bytes(text.encode(encoding))
        return tmp_path / "parts.csv"

    return write
