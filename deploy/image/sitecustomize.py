"""Python runs this as it starts in the image. It picks the x86-64-v3 kernels where the processor can run them.

An ENV line could not: Numba obeys it on any processor, and an older one then dies of an illegal instruction.
"""

import os
import platform
import sys

# Without the empty list of features, Numba would add those of the processor at hand.
X86_64_V3 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}

_V2_FEATURES = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_V3_FEATURES = {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}


def _suit_the_processor() -> None:
    from llvmlite import binding

    features = {name for name, is_present in binding.get_host_cpu_features().items() if is_present}
    if missing := _V2_FEATURES - features:  # NumPy would die of an illegal instruction as it is imported.
        print(
            f"leadone's image needs an x86-64-v2 processor, and this one lacks {', '.join(sorted(missing))}. "
            "In a virtual machine, set the CPU type to host or x86-64-v3.",
            file=sys.stderr,
        )
        os._exit(1)  # This early, Python reports SystemExit as a fatal error of its own.
    if features >= _V3_FEATURES and os.environ.keys().isdisjoint(X86_64_V3):
        os.environ.update(X86_64_V3)


if platform.machine() == "x86_64":
    _suit_the_processor()
