import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("LEADONE_DATA")
    if not folder:
        pytest.skip("needs real recordings: set LEADONE_DATA to the folder that holds them")
    return Path(folder).resolve()
