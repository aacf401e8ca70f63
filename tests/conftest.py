import os
from pathlib import Path

import pytest

from saecore.memory import collect_seldom

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

# Commands speak the system's language, and the tests expect English.
os.environ["LANGUAGE"] = "en"
collect_seldom()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference results and real files that lies beside the checkout."""
    if not SHARED.is_dir():
        reason = "the folder of reference results and real files (../shared) is absent"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture
def scripted_tasks_importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
