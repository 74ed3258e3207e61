"""A script becomes a notebook that does what Python would do with it."""

import ast

import pytest
from hypothesis import given
from hypothesis import strategies as st
from IPython.core.inputtransformer2 import TransformerManager

from ensembles._support.scripts import comments_like_commands, script_as_notebook

PROSE = [
    "# rm cache.txt if the data change",
    "# cat the two files together",
    "# cd to the data first",
    "# ls is not needed",
    "# mkdir fails if it is there",
    "# echo of the first pulse",
    "# why?",
    "# ?unsure",
    "# !important: keep the order",
    "# !rm cache.txt",
    "# files = !ls",
    "# %time spent in the zone",
    "# %run faster next time",
    "# %of cells that respond",
    "# %%bash",
    "# # rm twice commented",
    "#rm cache.txt",
]
CODE = [
    "x = 1",
    "x = 1  # why?",
    "y = (7\n     % 2)",
    'text = """\n# rm cache.txt\n# %% not a cell\n# %matplotlib inline\n"""',
    "def f():\n    # %% not a cell either\n    # cat it\n    return 1",
    "if x:\n    pass\n# %%\nelse:\n    pass",
]
STARTS = ["# %%", "#%%", "# %% A title?", '# %% tags=["a"]', "# %% [markdown]", "# %% [raw]", ""]
STARTS += ['# %% active="py"']


def as_run(script):
    """Return the Python that a kernel would run for a script."""
    cells = [cell.source for cell in script_as_notebook(script).cells if cell.cell_type == "code"]
    return "\n".join(map(TransformerManager().transform_cell, cells))


@pytest.mark.parametrize("comment", PROSE)
def test_a_comment_stays_a_comment(comment):
    script = f"# %%\n{comment}\nx = 1\n{comment}"
    assert [cell.source for cell in script_as_notebook(script).cells] == [script[5:]]
    assert ast.unparse(ast.parse(as_run(script))) == "x = 1"


@given(st.lists(st.sampled_from(PROSE + CODE + STARTS), max_size=12).map("\n".join))
def test_a_notebook_runs_the_statements_of_its_script_and_no_others(script):
    assert ast.dump(ast.parse(as_run(script))) == ast.dump(ast.parse(script))


@pytest.mark.parametrize(
    "magic", ["%matplotlib inline", "%load_ext autoreload", "%time fit(x)", "%%time", "%env A=1"]
)
def test_a_magic_that_cannot_be_prose_is_run_with_or_without_its_sign(magic):
    for line in (magic, f"# {magic}"):
        assert "get_ipython().run_" in as_run(f"# %%\n{line}\nx = 1")


def test_code_that_is_marked_as_only_for_the_script_is_run():
    assert as_run('# %% active="py"\nx = 1').strip() == "x = 1"


def test_cells_keep_their_kinds_tags_and_words():
    script = '# %% [markdown]\n# # Title\n# rm it?\n\n# %% tags=["parameters"]\nx = 1\n'
    script += '# %% [markdown]\n"""\nIn quotes.\n"""'
    cells = script_as_notebook(script).cells
    assert [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in cells] == [
        ("markdown", "# Title\nrm it?", None),
        ("code", "x = 1", ["parameters"]),
        ("markdown", "In quotes.", None),
    ]


def test_only_comments_that_look_like_magics_are_pointed_out():
    notebook = script_as_notebook("# rm it\n# why?\n# !pip install x\n# %matplotlib inline\nx = 1")
    assert comments_like_commands(notebook) == ["# !pip install x"]
