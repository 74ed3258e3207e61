"""Every figure says what it shows."""

import nbformat
import pytest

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
