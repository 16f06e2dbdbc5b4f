"""Small disks that really fill up."""

import shutil
import subprocess
from contextlib import contextmanager, suppress

import pytest


class SmallDisk:
    def __init__(self, path):
        self.path = path

    def free_bytes(self):
        return shutil.disk_usage(self.path).free

    @contextmanager
    def filled(self, but_bytes=0):
        """As by another program."""
        filler = self.path / "filler"
        with filler.open("wb", buffering=0) as file, suppress(OSError):
            while (wanted := self.free_bytes() - but_bytes) > 0:
                file.write(bytes(min(wanted, 2**20)))
        try:
            yield
        finally:
            filler.unlink()


@contextmanager
def small_disk(path, size_mb):
    mount = ["mount", "-t", "tmpfs", "-o", f"size={size_mb}m", "tmpfs", path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    try:
        yield SmallDisk(path)
    finally:
        subprocess.run(["umount", "--lazy", path], check=True)
