import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import given, settings, strategies
from leaks import leak_check, opened_by_test, thaw_at_the_end  # noqa: F401  (fixtures that every test uses)

from ensembles._support import notice

ROOT = Path(__file__).parents[1]

notice.given = True  # What a command prints must not depend on which test compiles first.
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def hypothesis_started():
    """Let Hypothesis register its generator before a test turns its false warning into an error."""
    with warnings.catch_warnings(action="ignore"):
        given(strategies.none())(lambda nothing: None)()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's public files, which the repository does not carry."""
    folder = os.environ.get("ENSEMBLES_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("these need other people's public data, and ENSEMBLES_DATA names no folder")
    return Path(folder)


@pytest.fixture(scope="session")
def book_build(tmp_path_factory):
    """The book, built once as `make book` builds it, unless ENSEMBLES_SITE names its pages."""
    if site := os.environ.get("ENSEMBLES_SITE"):
        return SimpleNamespace(site=Path(site).resolve(), complaints="")
    out = tmp_path_factory.mktemp("book")
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."]
    command += ["--config", "book/_config.yml", "--toc", "book/_toc.yml", "--path-output", out]
    command += ["-W", "-n", "--keep-going", "-q"]
    unpublished = os.environ | {"GITHUB_REPOSITORY": ""}
    built = subprocess.run(command, cwd=ROOT, env=unpublished, capture_output=True, text=True)
    complaints = built.stdout + built.stderr if built.returncode else ""
    return SimpleNamespace(site=out / "_build" / "html", complaints=complaints)


@pytest.fixture(scope="session")
def site(book_build):
    """The folder of the book's pages."""
    assert (book_build.site / "index.html").is_file(), book_build.complaints
    return book_build.site


@pytest.fixture(scope="module")
def chromium():
    pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = ["chromium", "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("there is no Chromium on the PATH")
    return program


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium, ignore_default_args=["--hide-scrollbars"]
        )
