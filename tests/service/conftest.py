import os
from contextlib import ExitStack, contextmanager

import pytest

from tests.service.processes import Server
from tests.service.receiver import Receiver
from tests.service.s3 import S3Server


@pytest.fixture(scope="session")
def stop_unhurried():
    """Asks a server to stop, which takes a second, and waits for that only at the end of the session."""
    with ExitStack() as stack:

        def stop(server):
            stack.callback(server.stop)
            server.popen.terminate()

        yield stop


@contextmanager
def _launcher(tmp_path_factory, stop_unhurried):
    with ExitStack() as stack:

        def launch(kind, *arguments, **settings):
            process = kind(tmp_path_factory.mktemp(kind.__name__.lower()), *arguments, **settings)
            shares_nothing = kind is Server and not arguments and "redis_url" not in settings
            stack.callback(stop_unhurried if shares_nothing else kind.stop, process)
            return process.ready()

        yield launch


@pytest.fixture
def launch(tmp_path_factory, stop_unhurried):
    """Starts a process, waits until it is ready, and stops it after the test."""
    with _launcher(tmp_path_factory, stop_unhurried) as launch:
        yield launch


@pytest.fixture(scope="module")
def launch_for_module(tmp_path_factory, stop_unhurried):
    with _launcher(tmp_path_factory, stop_unhurried) as launch:
        yield launch


@pytest.fixture(scope="module")
def server(launch_for_module):
    """`leadone serve` with its defaults and one worker."""
    return launch_for_module(Server)


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
def aws_settings(monkeypatch):
    """Sets an endpoint and keys. With keys the client asks no metadata service, and it knows only this one."""
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)

    def point_at(address):
        for name in ("AWS_ENDPOINT_URL", "AWS_METADATA_ENDPOINT"):
            monkeypatch.setenv(name, f"http://{address}")
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", "test-id")
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "test-secret")

    return point_at


@pytest.fixture
def s3(launch, aws_settings):
    server = launch(S3Server)
    aws_settings(server.address)
    return server
