"""Keeps a long-lived process from holding on to the memory of its largest recording."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# Above what a usual recording needs, so that those never pay for fresh pages.
_LARGE_BLOCK_BYTES = 2 * 2**20
_SPARE_BYTES = 8 * 2**20


def return_large_blocks() -> None:
    """Left alone, glibc raises both thresholds to fit each large block that is freed, and then keeps them."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
        libc.mallopt(_M_TRIM_THRESHOLD, _SPARE_BYTES)
