"""The algorithms of series composition, their memory, and the choice that "auto" makes."""

from collections.abc import Callable
from dataclasses import dataclass

from gpucomp import tuning
from gpucomp.algorithms.bernstein import bernstein, bernstein_bytes
from gpucomp.algorithms.brent_kung import brent_kung, choose_steps
from gpucomp.algorithms.brent_kung_taylor import brent_kung_taylor, brent_kung_taylor_bytes
from gpucomp.algorithms.horner import horner
from gpucomp.algorithms.kinoshita_li import is_fused, kinoshita_li, kinoshita_li_bytes
from gpucomp.algorithms.multimodular import multimodular_pays
from gpucomp.algorithms.multimodular.composition import Composition, composition_bits
from gpucomp.backends.protocol import Array
from gpucomp.memory import host_memory
from gpucomp.poly.power import height_bits
from gpucomp.poly.quotient_ring import Truncated
from gpucomp.poly.short import fused_brent_kung, schoolbook_pays
from gpucomp.rings.exact import ExactRing
from gpucomp.rings.modular import Modular
from gpucomp.rings.ring import Ring, polynomial_bytes, residue_count


@dataclass(frozen=True)
class SeriesAlgorithm:
    compose: Composition
    problem_bytes: Callable[[Ring, int, int], int]  # of (ring, n, len f)


def _brent_kung(ring: Ring, f: Array, g: Array, n: int) -> Array:
    if fused := fused_brent_kung(ring, n):
        return fused(f[..., :n], ring.resize(g, n))
    return brent_kung(Truncated(ring, n), f, g)


def _brent_kung_bytes(ring: Ring, n: int, terms: int) -> int:
    if fused_brent_kung(ring, n):
        return 4 * n * ring.product_bytes(1)
    steps = choose_steps(polynomial_bytes(ring, n), terms, 1, host_memory())
    return steps.shared_bytes + steps.problem_bytes


SERIES_ALGORITHMS = {
    "kinoshita_li": SeriesAlgorithm(kinoshita_li, kinoshita_li_bytes),
    "bernstein": SeriesAlgorithm(bernstein, bernstein_bytes),
    "brent_kung": SeriesAlgorithm(_brent_kung, _brent_kung_bytes),
    "brent_kung_taylor": SeriesAlgorithm(
        brent_kung_taylor, lambda ring, n, _: brent_kung_taylor_bytes(ring, n)
    ),
    "horner": SeriesAlgorithm(horner, lambda ring, n, _: 12 * polynomial_bytes(ring, n)),
}


def best_series_algorithm(ring: Ring, n: int, terms: int, count: int) -> str:
    """Choose for `count` problems of length `n`, with len f = `terms`."""
    if schoolbook_pays(ring, n, terms, count):
        return "brent_kung"
    horner_terms = tuning.HORNER_TERMS
    if is_fused(ring, n):
        horner_terms = min(tuning.HORNER_FUSED_TERMS, n * count // tuning.FUSED_TERMS_PER_PRODUCT)
    if terms <= horner_terms:
        return "horner"
    if ring.characteristic in tuning.BERNSTEIN_CHARACTERISTICS:
        return "bernstein"
    has_many_primes = isinstance(ring, Modular) and residue_count(ring, n) > 1
    if has_many_primes and terms <= tuning.BRENT_KUNG_SERIES_TERMS:
        return "brent_kung"
    return "kinoshita_li"


def best_loaded_algorithm(ring: Ring, f: Array, g: Array, n: int, count: int) -> str:
    """The same, given the coefficients, whose size decides for short series over ZZ and QQ."""
    terms = f.shape[-1]
    if isinstance(ring, ExactRing) and tuning.EXACT_FUSED_TERMS < terms <= n <= tuning.EXACT_LENGTH:
        if height_bits(g) <= tuning.EXACT_FUSED_BITS:
            return "kinoshita_li"
        is_long = terms > tuning.EXACT_HORNER_TERMS
        if is_long and not multimodular_pays(composition_bits(f, g, n), n):
            return "brent_kung"
    return best_series_algorithm(ring, n, terms, count)
