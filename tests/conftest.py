import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from ensembles._support import notice

notice.given = True  # What a command prints must not depend on which test compiles first.
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's public files, which the repository does not carry."""
    folder = os.environ.get("ENSEMBLES_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ENSEMBLES_DATA does not name the folder of public data")
    return Path(folder)
