"""Time and peak memory of one call on the CPU, at the usual size and at ten times that.

Each call runs in a fresh process, after a small one has warmed it up. "Theory" is the ratio that
the operation's cost gives, with lengths rounded up to a power of two as the transforms round them.
"""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from math import log2
from typing import NamedTuple

import gpucomp
from gpucomp.rings.ring import ceil_power_of_two
from rows.modular_composition import random_problem
from rows.modular_power import QUARTIC
from rows.rings import signed_poly
from rows.series_composition import PRIME, random_series

WARM_UP_SIZE = 8
Work = Callable[..., object]


def series(n: int, modulus: int = PRIME, batch: int = 1) -> Work:
    return partial(gpucomp.compose_series, *random_series(modulus, n, batch), ring=modulus)


def short_series(batch: int) -> Work:
    return series(256, batch=batch)


def integer_series(n: int) -> Work:
    return partial(gpucomp.compose_series, signed_poly(8, n, "f"), [0, *signed_poly(8, n - 1, "g")])


def reversion(n: int) -> Work:
    return partial(gpucomp.revert_series, random_series(PRIME, n)[1], ring=PRIME)


def modular(n: int) -> Work:
    return partial(gpucomp.compose_mod, *random_problem(n), ring=PRIME)


def modular_power(e: int) -> Work:
    f, g, _ = random_problem(4 * e)
    return partial(gpucomp.compose_mod_power, f, g, QUARTIC, e, ring=PRIME)


def softly_linear(n: int, logs: int) -> float:
    return ceil_power_of_two(n) * log2(ceil_power_of_two(n)) ** logs


class Growth(NamedTuple):
    name: str
    work: Callable[[int], Work]
    size: int
    time: Callable[[int], float] = partial(softly_linear, logs=2)
    memory: Callable[[int], float] = partial(softly_linear, logs=1)


GROWTHS = [
    Growth("series composition, n", series, 1 << 17),
    Growth("the same mod 10^9 + 7, n", partial(series, modulus=10**9 + 7), 1 << 17),
    Growth("the same at n = 256, batch", short_series, 4096, float, float),
    Growth(
        "the same over ZZ, n",
        integer_series,
        1024,
        lambda n: n * softly_linear(n, 2),
        lambda n: n**2,
    ),
    Growth("reversion, n", reversion, 1 << 17),
    Growth("modular composition, n", modular, 1 << 14, lambda n: n**2, lambda n: n**1.5),
    Growth("modulo h^e with deg h = 4, e", modular_power, 1 << 14),
]
# A call, and the most megabytes that its whole process may take.
LIMITS = [(series, 1 << 20, 600), (modular, 1 << 16, 500)]


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def one_call(work: Callable[[int], Work], size: int) -> tuple[float, float, float]:
    """Return the seconds, the megabytes that the call adds, and those of the whole process."""
    with gpucomp.config(threads=1):
        work(WARM_UP_SIZE)(device="cpu")
        before, run = peak_megabytes(), work(size)
        start = time.perf_counter()
        run(device="cpu")
        return time.perf_counter() - start, peak_megabytes() - before, peak_megabytes()


def in_fresh_process(work: Callable[[int], Work], size: int) -> tuple[float, float, float]:
    with multiprocessing.get_context("spawn").Pool(1) as process:
        return process.apply(one_call, (work, size))


def main() -> None:
    for case in GROWTHS:
        sizes = case.size, 10 * case.size
        usual, large = (in_fresh_process(case.work, size) for size in sizes)
        print(f"{case.name} = {sizes[0]} and {sizes[1]}")
        for index, (unit, theory) in enumerate([("s", case.time), ("MB", case.memory)]):
            found, expected = large[index] / usual[index], theory(sizes[1]) / theory(sizes[0])
            figures = f"{usual[index]:8.3g} and {large[index]:6.4g} {unit:3}"
            print(f"    {figures}{found:6.0f}×, theory {expected:.0f}×", flush=True)
    for work, size, limit in LIMITS:
        peak = in_fresh_process(work, size)[2]
        print(f"{work.__name__}, n = {size}: the whole process peaks at {peak:.0f} MB")
        if peak > limit:
            raise SystemExit(f"that is over {limit} MB")


if __name__ == "__main__":
    main()
