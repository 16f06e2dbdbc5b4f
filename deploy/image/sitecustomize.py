"""Python runs this as it starts in the image. It picks the x86-64-v3 kernels where the processor can run them.

An ENV line could not: Numba obeys it on any processor, and an older one then dies of an illegal instruction.
"""

import os
import platform

# Without the empty list of features, Numba would add those of the processor at hand.
X86_64_V3 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}

_V2_FEATURES = ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3")
_V3_FEATURES = (*_V2_FEATURES, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")


def _runs_v3() -> bool:
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell.
        return False
    return all(features.get(name) for name in _V3_FEATURES)


if platform.machine() == "x86_64" and os.environ.keys().isdisjoint(X86_64_V3) and _runs_v3():
    os.environ.update(X86_64_V3)
