"""Which target of the Makefile runs which tests, and a plain account of those that were skipped."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import pytest

# `make integration` runs these, and every test that needs the built book or the public data.
INTEGRATION_FILES = (
    "notebooks/*.ipynb",
    "notebooks/*/*.ipynb",
    "tests/book/test_launch_buttons.py",
    "tests/classroom/test_course.py",
    "tests/classroom/test_layouts.py",
    "tests/classroom/test_slides.py",
    "tests/classroom/test_workshop.py",
    "tests/sweep/test_cluster.py",
    "tests/test_wheel.py",
)
INTEGRATION_FIXTURES = {"book_build", "shared_data"}
# These chapters derive the method, and take only seconds, so `make test` runs them.
DERIVATIONS = "notebooks/0[345]_*.ipynb"

# `make quick` also leaves out these folders, where most files start Jupyter kernels, or run
# `detect` or a sampler many times.
SLOW_FOLDERS = "book classroom detection evaluation replication report sweep switching"
QUICK_AMONG_THEM = {"chapters", "design", "detection_kernels", "intervals", "levels", "tuning"}

# One worker compiles these folders' kernels while another does other work, so none does it twice.
COMPILE = {"soft", "binary", "switching"}


def _is_integration_file(path: Path) -> bool:
    return any(map(path.match, INTEGRATION_FILES)) and not path.match(DERIVATIONS)


def _is_slow_file(path: Path) -> bool:
    listed = path.suffix == ".ipynb" or path.parent.name in SLOW_FOLDERS.split()
    return listed and path.stem.removeprefix("test_") not in QUICK_AMONG_THEM


def _fixtures(item: pytest.Item) -> set[str]:
    return set(getattr(item, "fixturenames", ()))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Mark the tests, and arrange them for several workers.

    A worker takes the whole of a file, and one takes all that read the book. Long groups go
    first, so that no worker is left with one at the end.
    """
    paths = {item.path for item in items}
    integration, slow = set(filter(_is_integration_file, paths)), set(filter(_is_slow_file, paths))
    for item in items:
        if item.path in integration or _fixtures(item) & INTEGRATION_FIXTURES:
            item.add_marker(pytest.mark.integration)
        if item.path in slow or item.get_closest_marker("integration"):
            item.add_marker(pytest.mark.slow)
    if not hasattr(config, "workerinput"):
        return
    readers = {item.path for item in items if "book_build" in _fixtures(item)}
    for item in items:
        item.add_marker(pytest.mark.xdist_group("book" if item.path in readers else item.path.stem))

    def turn(item: pytest.Item) -> tuple[bool, bool, bool]:
        compiles = item.path.parent.name in COMPILE or item.path.stem == "test_detection_kernels"
        return item.path not in readers, not compiles, item.path not in slow

    items.sort(key=turn)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """Say what was skipped and why. On GitHub, each line becomes a warning on the run's page."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[-1].removeprefix("Skipped: ") for report in skipped)
    start = "::warning title=Not tested::" if os.environ.get("GITHUB_ACTIONS") else ""
    if reasons:
        terminalreporter.section("NOT TESTED", yellow=True)
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{start}{count} skipped: {reason}")
