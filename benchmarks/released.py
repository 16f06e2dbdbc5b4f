"""The last release's source, taken from git's history, so that a benchmark can measure it in the same run."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

VERSION = "0.2.0"

_COMMIT = "bcb97b1"
_ROOT = Path(__file__).parents[1]
_SOURCE_FOLDERS = ("leadone", "workers", "service")


@dataclass(frozen=True)
class Release:
    """Start its processes with both `cwd=folder` and `env=environment`, or they would import today's code."""

    folder: Path

    @property
    def environment(self) -> dict[str, str]:
        roots = (self.folder, *(self.folder / name for name in _SOURCE_FOLDERS[1:]))
        return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, roots))}

    def python(self, code: str) -> str:
        """What the code prints."""
        command = [sys.executable, "-c", code]
        return subprocess.check_output(command, cwd=self.folder, env=self.environment, text=True)


@contextmanager
def exported_release() -> Iterator[Release | None]:
    """In a temporary folder, with its kernels compiled. Without the history it says so, and gives None."""
    try:
        command = ["git", "-C", str(_ROOT), "archive", _COMMIT, *_SOURCE_FOLDERS]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except OSError, subprocess.CalledProcessError:
        archive = None
    if archive is None:
        print(
            f"Skipping {VERSION}: it needs git, and a clone whose history has commit {_COMMIT}.", flush=True
        )
        yield None
        return
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        release = Release(Path(folder))
        release.python("from leadone.analysis.warmup import warm_up; warm_up()")
        yield release
