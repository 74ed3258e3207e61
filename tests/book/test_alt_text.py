"""Every figure says what it shows."""

import nbformat
import pytest
from bs4 import BeautifulSoup
from jupyter_client.manager import run_kernel

from ensembles.classroom.markup import chapter_paths
from ensembles.plots.alt_text import alt_texts


def n_figures(cell):
    kinds = [output.get("data", {}) for output in cell.get("outputs", [])]
    return sum(any(kind.startswith("image/") for kind in data) for data in kinds)


@pytest.mark.parametrize("path", chapter_paths(), ids=lambda path: path.stem)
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


def test_a_cell_run_as_jupyterlab_runs_it_shows_its_alt_text():
    code = "use_style(); use_style()\nfor _ in range(3):\n    plt.plot([0, 1]); plt.show()"
    imports = "import matplotlib.pyplot as plt\nfrom ensembles.plots import use_style\n"
    with run_kernel(kernel_name="python3") as client:
        content = {"code": f"%matplotlib inline\n{imports}{code}", "silent": False}
        request = client.session.msg("execute_request", content, metadata={"alt": ['a "b"', "c"]})
        client.shell_channel.send(request)
        shown = []
        while True:
            message = client.get_iopub_msg(timeout=120)
            if message["msg_type"] == "display_data":
                shown.append(message["content"]["data"])
            ours = message["parent_header"].get("msg_id") == request["msg_id"]
            if ours and message["content"].get("execution_state") == "idle":
                break
    assert ["text/html" in data for data in shown] == [True, True, False]
    for data, alt in zip(shown, ['a "b"', "c"], strict=False):
        image = BeautifulSoup(data["text/html"], "html.parser").img
        assert (image["alt"], image["src"]) == (alt, f"data:image/png;base64,{data['image/png']}")
