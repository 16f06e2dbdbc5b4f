"""Limits as the kernel's cgroup files state them."""

import os

import pytest

from leadone_service.supervision.resources import core_count, memory_bytes

V1 = "5:memory:/docker/abc\n4:cpu,cpuacct:/docker/abc\n1:name=systemd:/docker/abc\n"


def _machine(root, membership, files):
    limits = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    for name, text in (limits | {"proc/self/cgroup": membership}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "max 100000"}, 64),
        ("0::/\n", {"cpu.max": "200000 100000"}, 2),
        ("0::/\n", {"cpu.max": "250000 100000"}, 3),
        ("0::/\n", {"cpu.max": "10000 100000"}, 1),
        ("0::/\n", {"cpu.max": "9900000 100000"}, 64),
        ("0::/pods/a:b\n", {"pods/cpu.max": "400000 100000", "pods/a:b/cpu.max": "max 100000"}, 4),
        (V1, {"cpu/cpu.cfs_quota_us": 150000, "cpu/cpu.cfs_period_us": 50000}, 3),
        (V1, {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
        ("", {}, 64),
    ],
)
def test_a_cpu_quota_caps_the_cores(tmp_path, monkeypatch, membership, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert core_count(_machine(tmp_path, membership, files)) == cores


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/system/ecg.service\n", {"memory.max": "max", "system/ecg.service/memory.max": 2**26}),
        (V1, {"memory/memory.limit_in_bytes": 2**26}),
    ],
)
def test_a_memory_limit_caps_the_memory(tmp_path, membership, files):
    assert memory_bytes(tmp_path) > 2**26
    assert memory_bytes(_machine(tmp_path, membership, files)) == 2**26
