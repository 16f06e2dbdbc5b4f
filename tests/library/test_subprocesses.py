"""The one way in which leadone calls a function in another process."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from leadone.errors import InputError, SubprocessError, describe_exception
from leadone.recording import checked_unit
from leadone.subprocesses import Subprocess
from leadone_common.store.errors import EXPECTED_ERRORS, NewerFormatError
from leadone_common.store.records import check_format
from tests.service.processes import is_alive, wait_for


def test_only_answers_and_expected_errors_leave_it(capfd):
    with Subprocess(EXPECTED_ERRORS) as process:
        assert process.call(print, "0.123 mV" * 10_000) is None
        with pytest.raises(InputError) as refusal:
            process.call(checked_unit, "furlong")
        with pytest.raises(NewerFormatError, match="newer release"):
            process.call(check_format, 99)
        with pytest.raises(SubprocessError) as fault:
            process.call(float, "0.123 mV")
        assert process.submit(bytes.upper, b"a" * 10**6).result() == b"A" * 10**6
    assert refusal.value.field == "unit"
    assert describe_exception(fault.value)["exception"] == "ValueError"
    assert "0.123" not in str(fault.value)
    assert capfd.readouterr() == ("", "")


def test_its_death_fails_that_call_and_every_later_one():
    with Subprocess() as process:
        for call in ((os._exit, 9), (os.getpid,)):
            with pytest.raises(ChildProcessError, match="code 9"):
                process.call(*call)


def test_leaving_it_ends_a_call_and_the_process():
    with Subprocess() as process:
        pid = process.call(os.getpid)
        sleeping = process.submit(time.sleep, 600)
    assert isinstance(sleeping.exception(60), ChildProcessError)
    assert not psutil.pid_exists(pid)


def test_it_ends_during_a_call_when_its_parent_is_killed(tmp_path):
    script = """if True:
        from leadone.subprocesses import Subprocess
        Subprocess().call(exec, "import time; open('busy', 'w').close(); time.sleep(600)")
    """
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as parent:
        try:
            wait_for((tmp_path / "busy").exists)
            [child] = psutil.Process(parent.pid).children()
        finally:
            parent.kill()
    try:
        wait_for(lambda: not is_alive(child))
    finally:
        with suppress(psutil.NoSuchProcess):
            child.kill()
