import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# Longest first, or a long file would end the run alone. Those that compute alternate with those that wait.
ORDER = [
    "library/test_real_recordings.py",
    "service/test_workers.py",
    "service/test_supervision.py",
    "service/test_many_machines.py",
    "service/test_openapi.py",
    "reports/test_page",
    "service/",
    "library/",
]
CLIENTS = (
    "tests/docs/test_walkthroughs.py",
    "tests/reports/test_api_viewer.py",
    "tests/reports/test_page",
    "tests/service/test_generated_clients.py",
    "tests/service/test_openapi.py",
)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """The tests import a great deal, which every full garbage collection would otherwise walk."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    def place(item):
        places = (place for place, start in enumerate(ORDER) if item.nodeid.startswith(f"tests/{start}"))
        return next(places, len(ORDER))

    items.sort(key=place)
    for item in items:
        if item.nodeid.startswith(CLIENTS):
            item.add_marker(pytest.mark.clients)


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("LEADONE_DATA")
    if not folder:
        pytest.skip("needs real recordings: set LEADONE_DATA to the folder that holds them")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Or the tests would run uncompiled, and each command that they start would leave a compiler running."""
    from leadone.analysis.compilation import kernels_are_cached, use_compiled_kernels
    from leadone.analysis.warmup import warm_up

    if kernels_are_cached():
        use_compiled_kernels()
    else:
        warm_up()
