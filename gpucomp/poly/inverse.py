"""The reciprocal of a power series."""

from gpucomp.backends.protocol import Array
from gpucomp.poly.short import fused_start
from gpucomp.poly.transforms import transforms_for
from gpucomp.rings.ring import Multiplier, Ring, ceil_power_of_two


def series_inverse(ring: Ring, f: Array, n: int, what: str | None = None) -> Array:
    """Return 1/f mod x^n by Newton's iteration, in O(M(n)).

    `what` names f[0] in the error if it is no unit. None promises that f[0] = 1.
    """
    result = ring.zeros((*f.shape[1:-1], n))
    first = f[..., :1] if what is None else ring.inverse(f[..., :1], what)
    minus_f = ring.neg(f[..., :n])
    start, fused = fused_start(ring, f, n)
    if fused:
        # 1/f = Σ u^i/f[0], for u = 1 − f/f[0].
        u = ring.scale(ring.resize(minus_f, start), first)
        u[..., 0] = 0
        first = fused(ring.xp.broadcast_to(first, u.shape), u)
    result[..., :start] = first
    for known, wanted in newton_steps(n, start):
        high, low = newton_multipliers(ring, result[..., :known], wanted)
        result[..., known:wanted] = low(high(minus_f))
    return result


def newton_steps(n: int, start: int = 1) -> list[tuple[int, int]]:
    """Return the precisions (known, wanted) that lead from at most `start` to n by doubling."""
    steps = []
    while n > start:
        steps.append(((n + 1) // 2, n))
        n = (n + 1) // 2
    return steps[::-1]


def newton_multipliers(ring: Ring, b: Array, wanted: int) -> tuple[Multiplier, Multiplier]:
    """Prepare the two products of a step from len b to `wanted` terms, with one transform of b.

    The first gives terms len b … `wanted` − 1 of a·b, and the second as many from term 0 on.
    """
    known, size = b.shape[-1], ceil_power_of_two(wanted)
    more = wanted - known
    transforms = transforms_for(ring, known, size)
    if transforms is None:
        return lambda a: ring.middle(a, b, known, wanted), lambda a: ring.mul(a, b, more)
    values = transforms.values(b, size)
    return (
        lambda a: transforms.convolve(a[..., :wanted], values, known, wanted),
        lambda a: transforms.convolve(a[..., :more], values, 0, more),
    )
