from contextlib import ExitStack, contextmanager

import pytest

from tests.service.processes import Server
from tests.service.receiver import Receiver


@contextmanager
def _launcher(tmp_path_factory):
    with ExitStack() as stack:

        def launch(kind, *arguments, **settings):
            process = kind(tmp_path_factory.mktemp(kind.__name__.lower()), *arguments, **settings)
            stack.callback(process.stop)
            return process.ready()

        yield launch


@pytest.fixture
def launch(tmp_path_factory):
    """Starts a process, waits until it is ready, and stops it after the test."""
    with _launcher(tmp_path_factory) as launch:
        yield launch


@pytest.fixture(scope="module")
def launch_for_module(tmp_path_factory):
    with _launcher(tmp_path_factory) as launch:
        yield launch


@pytest.fixture(scope="module")
def server(launch_for_module):
    """`leadone serve` with its defaults and one worker."""
    return launch_for_module(Server)


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver
