"""Drawing functions that lie in the one chapter that needs them, and that old copies import."""

import ast
from functools import cache
from typing import Any

from ensembles._support.files import notebooks_folder

IN_CHAPTERS = {
    "stacked_traces": "ensembles",
    "draw_hidden_state": "generative_model",
    "draw_model": "generative_model",
    "draw_move": "metropolis_hastings",
    "shade_simplex": "metropolis_hastings",
    "simplex_grid": "metropolis_hastings",
    "draw_restaurant": "bim",
    "marked_trace": "sparse_data",
    "sorted_activity": "zebrafish",
    "tuning_curves": "zebrafish",
    "labelled_activity": "mice",
    "scores_by_scale": "mice",
    "score_dots": "benchmark",
    "reliability_plot": "benchmark",
}


@cache
def from_chapter(name: str) -> Any:
    """Return a chapter's function, having run only its definition and the imports above it."""
    if name not in IN_CHAPTERS:
        raise AttributeError(f"There is no drawing function called {name!r}.")
    [path] = notebooks_folder().glob(f"[0-9][0-9]_{IN_CHAPTERS[name]}.py")
    space: dict[str, Any] = {}
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.Import | ast.ImportFrom) or getattr(node, "name", "") == name:
            exec(compile(ast.Module([node], []), path, "exec"), space)
        if name in space:
            break
    return space[name]
