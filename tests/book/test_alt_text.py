"""Every figure says what it shows."""

import asyncio

import nbformat
import pytest
from bs4 import BeautifulSoup
from jupyter_client.manager import start_new_async_kernel

from ensembles._support.files import notebooks_folder
from ensembles.plots.alt_text import alt_texts

PAGES = sorted(notebooks_folder().glob("*.ipynb"))  # the chapters, the article and its supplement
each_chapter = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)


def n_figures(cell):
    kinds = [output.get("data", {}) for output in cell.get("outputs", [])]
    return sum(any(kind.startswith("image/") for kind in data) for data in kinds)


@each_chapter
def test_every_figure_has_alt_text_of_its_own(path):
    seen = []
    for cell in nbformat.read(path, 4).cells:
        texts = alt_texts(cell.metadata)
        advice = f'in the .py twin, put # %% alt="..." (or a list) above:\n{cell.source[:200]}'
        assert len(texts) == n_figures(cell), advice
        for text in texts:
            assert len(text.split()) >= 8, f"say what the figure shows: {text}"
            assert not set(text) & set("$\\"), f"alt text is read aloud, so use no LaTeX: {text}"
        seen += texts
    assert len(seen) == len(set(seen))


@each_chapter
def test_the_built_page_gives_each_figure_its_text(path, site):
    page = (site / "notebooks" / f"{path.stem}.html").read_text("utf-8")
    images = BeautifulSoup(page, "html.parser").select(".cell_output img:not(.explorable img)")
    written = [text for cell in nbformat.read(path, 4).cells for text in alt_texts(cell.metadata)]
    assert [image["alt"] for image in images] == written


async def displayed(code, cell_metadata):
    """Run a cell as JupyterLab does, sending its metadata along, and return what it displays."""
    manager, client = await start_new_async_kernel(startup_timeout=120)
    try:
        content, shown = {"code": code, "silent": False}, []
        request = client.session.msg("execute_request", content, metadata=cell_metadata)
        client.shell_channel.send(request)
        while True:
            message = await client.get_iopub_msg(timeout=120)
            if message["msg_type"] == "display_data":
                shown.append(message["content"]["data"])
            ours = message["parent_header"].get("msg_id") == request["msg_id"]
            if ours and message["content"].get("execution_state") == "idle":
                return shown
    finally:
        client.stop_channels()
        await manager.shutdown_kernel(now=True)


def test_a_cell_run_in_jupyterlab_shows_its_alt_text():
    code = """%matplotlib inline
import matplotlib.pyplot as plt
from ensembles.plots import use_style
use_style(); use_style()
for _ in range(3):
    plt.plot([0, 1]); plt.show()"""
    shown = asyncio.run(displayed(code, {"alt": ['a "b"', "c"]}))
    assert ["text/html" in data for data in shown] == [True, True, False]
    for data, alt in zip(shown, ['a "b"', "c"], strict=False):
        image = BeautifulSoup(data["text/html"], "html.parser").img
        assert (image["alt"], image["src"]) == (alt, f"data:image/png;base64,{data['image/png']}")
