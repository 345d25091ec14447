"""The peak memory of a process that does one long composition on the CPU."""

import multiprocessing
import resource
import sys

import numpy as np

import gpucomp

PRIME = 998244353
# The operation, the length, and the most megabytes that it may take.
CASES = [("compose_series", 1 << 20, 600), ("compose_mod", 1 << 16, 500)]


def peak_megabytes(operation: str, n: int) -> float:
    f, g, h = np.random.default_rng(0).integers(PRIME, size=(3, n + 1), dtype=np.uint32)
    g[0], h[n] = 0, 1
    last = h if operation == "compose_mod" else n
    getattr(gpucomp, operation)(f[:n], g[:n], last, ring=PRIME, device="cpu")
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main() -> None:
    for operation, n, limit in CASES:
        with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
            peak = fresh_process.apply(peak_megabytes, (operation, n))
        print(f"{operation}, n = {n}: the whole process peaks at {peak:.0f} MB")
        if peak > limit:
            raise SystemExit(f"that is over {limit} MB")


if __name__ == "__main__":
    main()
