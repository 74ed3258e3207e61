import re
from pathlib import Path

import pytest

import ensembles
from ensembles._support.files import check_writable


def test_a_probe_leaves_nothing_and_passes_on_a_refusal(tmp_path):
    check_writable(tmp_path)
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(OSError):
        check_writable(tmp_path / "file")


def test_tempfile_is_never_pointed_at_a_folder_that_may_refuse_it():
    """On Windows that hangs."""
    call = re.compile(r"(Temporary\w+|mk[sd]temp)\([^)]*\bdir=")
    sources = Path(ensembles.__file__).parent.rglob("*.py")
    assert not [path.name for path in sources if call.search(path.read_text("utf-8"))]
