"""Chinese remaindering modulo powers of coprime polynomials, by Garner's rule."""

from collections.abc import Sequence

from gpucomp.backends.protocol import Array
from gpucomp.poly.gcd import inverse_mod
from gpucomp.poly.modulus import Modulus
from gpucomp.poly.newton import newton_steps
from gpucomp.poly.power_moduli import PowerModuli


class Remaindering:
    """For the moduli h^e, given as pairs (powers of h, e). The h are coprime.

    Cost in total degree n: O(M(n)) for each modulus, and once a gcd of the size of each h but the
    first, which therefore should be the longest.
    """

    def __init__(self, factors: Sequence[tuple[PowerModuli, int]]) -> None:
        (first, e), *others = factors
        self.ring = first.ring
        # A modulus, the product of those before it, and the inverse of that product.
        self._steps: list[tuple[Modulus, Array, Array]] = []
        for moduli, multiplicity in others:
            product = self._product() if self._steps else first.power(e)
            inverse = _inverse(moduli, product, multiplicity)
            self._steps.append((moduli.modulus(multiplicity), product, inverse))

    def combine(self, residues: Sequence[Array]) -> Array:
        """Return the polynomial of n terms that has these remainders."""
        ring, (u, *others) = self.ring, residues
        for residue, (modulus, product, inverse) in zip(others, self._steps, strict=True):
            digit = modulus.mul(ring.sub(residue, modulus.reduce(u)), inverse)
            u = ring.add_low(ring.mul(digit, product), u)
        return u

    def split_form(self, w: Array) -> list[Array]:
        """Return a linear form on each remainder, with the sum w: `combine` transposed."""
        ring, forms = self.ring, []
        for modulus, product, inverse in reversed(self._steps):
            known = product.shape[-1] - 1
            on_digit = ring.middle(w, product[..., ::-1], known, known + modulus.degree)
            forms.append(modulus.transposed_multiplier(inverse)(on_digit))
            w = ring.sub(w[..., :known], modulus.extend(forms[-1], known))
        return [w, *reversed(forms)]

    def _product(self) -> Array:
        modulus, earlier, _ = self._steps[-1]
        return self.ring.mul(earlier, modulus.h)


def _inverse(moduli: PowerModuli, a: Array, e: int) -> Array:
    """Return 1/a mod h^e: by Euclid's algorithm modulo h, then by Newton's iteration."""
    ring, steps = moduli.ring, newton_steps(e)
    residues = {e: moduli.modulus(e).reduce(a)}
    for known, wanted in reversed(steps):
        residues[known] = moduli.modulus(known).reduce(residues[wanted])
    inverse = inverse_mod(ring, residues[1], moduli.h)
    for _, wanted in steps:
        modulus = moduli.modulus(wanted)
        excess = modulus.mul(modulus.mul(residues[wanted], inverse), inverse)
        inverse = ring.add_low(ring.neg(excess), ring.add(inverse, inverse))
    return inverse
