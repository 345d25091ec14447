"""The steps of the fused Brent–Kung kernel, which are the same on both devices."""

from functools import lru_cache

# The longest series and the most powers of it that fit a GPU's shared memory together.
SCHOOLBOOK_LIMIT = 512
_MOST_BABY_STEPS = 20


@lru_cache(maxsize=1024)
def schoolbook_steps(n: int, terms: int) -> tuple[int, int]:
    """Return the best number of baby steps for len f = `terms` ≤ n, and its work.

    A product of k terms counts as k² units of work.
    """

    def work(baby: int) -> int:
        powers, giant_steps = range(2, min(baby + 1, terms)), range(baby, terms, baby)
        return sum((n - valuation) ** 2 for valuation in (*powers, *giant_steps))

    best = min(range(1, _MOST_BABY_STEPS + 1), key=work)
    return best, work(best)
