"""Follows a page of the manual as a reader would: all of its `sh` blocks, in one shell.

A `text` block directly after an `sh` block is what that must print, and `...` in it stands for anything. An `sh` block
without one must print nothing.
"""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.service.processes import ROOT, START_TIMEOUT_S, environment, free_port

_STEP = re.compile(r"^```sh\n(.*?)^```\n(?:```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
_END_OF_STEP = "\f"


def follow(page, folder, replacements=None):
    """Checks what each step prints, and returns the folder in which the reader ends up."""
    steps = _STEP.findall((ROOT / page).read_text())
    # The tests run where leadone is installed already.
    steps = [(commands, shown) for commands, shown in steps if "pip install" not in commands]
    script = "".join(f"{commands}printf '{_END_OF_STEP}'\n" for commands, _ in steps)
    port = free_port()
    on_a_free_port = {":8000": f":{port}", "leadone serve": f"leadone serve --port {port} --workers 1"}
    for written, used in (on_a_free_port | (replacements or {})).items():
        assert written in script, f"{page} no longer has {written}"
        script = script.replace(written, used)
    assert ".example" not in script, "an address in the page has no stand-in on loopback"

    # `wait` ends only if the page has stopped all that it started.
    exit_code, output = _run(f"set -euo pipefail\n{script}wait\npwd", folder)
    *printed, rest = output.split(_END_OF_STEP)
    for (commands, shown), said in zip(steps, printed, strict=False):
        pattern = ".*".join(re.escape(piece) for piece in shown.split("..."))
        assert re.fullmatch(pattern, said, re.DOTALL), f"{commands}\nprinted:\n{said}\nand not:\n{shown}"
    logs = "".join(log.read_text() for log in folder.glob("*/*.log"))
    assert (exit_code, len(printed)) == (0, len(steps)), f"step {len(printed) + 1} failed:\n{rest}\n{logs}"
    return Path(rest.strip())


def _run(script, folder):
    """The exit code, or None after a timeout, and all output."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = environment() | {"PATH": path, "TMPDIR": str(folder), "no_proxy": "*"}
    with (folder / "output").open("w+") as output:
        shell = subprocess.Popen(
            ["bash", "-c", script],
            cwd=folder,
            env=settings,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            with suppress(subprocess.TimeoutExpired):
                shell.wait(START_TIMEOUT_S)
            exit_code = shell.returncode
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
            shell.wait()
        output.seek(0)
        return exit_code, output.read()
