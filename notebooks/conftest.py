"""What nbval compares, and which chapters it must skip to stay off the network."""

import os
from pathlib import Path

import pytest

_DOWNLOADS = {
    "14_zebrafish.ipynb": "zebrafish-tectum",
    "15_mice.ipynb": "mouse",
    "18_across_days.ipynb": "mouse/multiple-maps",
}


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    folder = os.environ.get("ENSEMBLES_DATA")
    for item in items:
        needed = _DOWNLOADS.get(item.path.name)
        if needed and not (folder and Path(folder, needed).is_dir()):
            reason = (
                f"the cells of {item.path.name} need the public data {needed} in ENSEMBLES_DATA"
            )
            item.add_marker(pytest.mark.skip(reason=reason))


def pytest_collectstart(collector: pytest.Collector) -> None:
    # A figure saved from JupyterLab has an HTML twin that carries its alt text.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html",)
