"""The operations that treat each coefficient alone: residue and limb arithmetic, and the CRT."""

from functools import lru_cache
from typing import Any

import numpy as np

from gpucomp.backends.cuda import kernels, tables
from gpucomp.backends.cuda.kernels import SHARED_BYTES, WARP, Launch, thread_each
from gpucomp.backends.cuda.layout import (
    PLAN_CACHE_SIZE,
    WORD_BYTES,
    Form,
    ceil_log2,
    divisor,
    empty,
    empty_like,
    form_of,
    index_count,
    layout,
    merged,
    spans_of,
    structure,
    volume,
)
from gpucomp.backends.limbs import LiftPlan
from gpucomp.backends.primes import Primes
from gpucomp.backends.protocol import Array, Operation
from gpucomp.backends.shapes import broadcast

OPERATIONS = ("add", "sub", "mul")

LIFT_THREADS = 256
# With this many table rows for each member of a team, a block's workspace is about 32 KB.
LIFT_ROWS_PER_THREAD = 8


def pointwise(primes: Primes, operation: Operation, a: Array, b: Array) -> Array:
    result = empty_like(broadcast(a.shape, b.shape), a, b)
    launch = _plan_pointwise(operation, form_of(a), form_of(b), form_of(result))
    launch(a, b, result, tables.fields(primes))
    return result


def add_limbs(modulus: int, a: Array, b: Array, subtract: bool) -> Array:
    result = empty_like(broadcast(a.shape, b.shape), a, b)
    launch = _plan_add_limbs(subtract, form_of(a), form_of(b), form_of(result))
    launch(a, b, result, tables.complement(modulus))
    return result


def reduce(primes: Primes, limbs: Array) -> Array:
    result = empty_like((len(primes), *limbs.shape[1:]), limbs)
    launch = _plan_reduce(form_of(limbs), form_of(result))
    launch(limbs, result, tables.fields(primes), tables.reduction_weights(primes, len(limbs)))
    return result


def lift(plan: LiftPlan, residues: Array) -> Array:
    result = empty_like((len(plan.complement), *residues.shape[1:]), residues)
    launch, scratch_words = _plan_lift(form_of(residues), form_of(result))
    scratch = empty((scratch_words,)) if scratch_words else result
    launch(residues, result, scratch, tables.fields(plan.primes), tables.lift_tables(plan))
    return result


def _entries(*forms: Form) -> tuple[int, Any]:
    """Return the entries in one plane, and the layout that visits them in the result's order."""
    plane, *spans = spans_of(*forms)
    return volume(spans), structure(layout(plane, merged(spans, leader=len(forms) - 1)))


def _planes(form: Form) -> int:
    return form[0][0]


@lru_cache(maxsize=PLAN_CACHE_SIZE)
def _plan_pointwise(operation: Operation, a: Form, b: Form, result: Form) -> Launch:
    entries, order = _entries(a, b, result)
    count = entries * _planes(result)
    code = np.int32(OPERATIONS.index(operation))
    return thread_each(kernels.POINTWISE, count, code, index_count(count), order)


@lru_cache(maxsize=PLAN_CACHE_SIZE)
def _plan_add_limbs(subtract: bool, a: Form, b: Form, result: Form) -> Launch:
    count, order = _entries(a, b, result)
    limbs, sign = np.uint32(_planes(result)), np.int32(-1 if subtract else 1)
    return thread_each(kernels.ADD_LIMBS, count, limbs, sign, index_count(count), order)


@lru_cache(maxsize=PLAN_CACHE_SIZE)
def _plan_reduce(limbs: Form, result: Form) -> Launch:
    entries, order = _entries(limbs, result)
    count = entries * -(-_planes(result) // tables.REDUCE_GROUP)
    sizes = np.uint32(_planes(result)), np.uint32(_planes(limbs)), index_count(count)
    return thread_each(kernels.REDUCE, count, *sizes, structure(divisor(entries)), order)


@lru_cache(maxsize=PLAN_CACHE_SIZE)
def _plan_lift(residues: Form, result: Form) -> tuple[Launch, int]:
    """Return the launch, and the words of scratch memory that it needs."""
    count, order = _entries(residues, result)
    primes, limbs = _planes(residues), _planes(result)
    team = min(WARP, 1 << ceil_log2(-(-max(primes, limbs) // LIFT_ROWS_PER_THREAD)))
    integers = min(LIFT_THREADS // team, 1 << ceil_log2(count))
    blocks = -(-count // integers)
    words = integers * (primes + 3 + 3 * (limbs + 1))
    in_shared = WORD_BYTES * words <= SHARED_BYTES
    shape = structure([primes, limbs, int(index_count(count)), ceil_log2(integers)], 32)
    launch = Launch(
        kernels.LIFT[in_shared],
        blocks,
        threads=team * integers,
        constants=(shape, order),
        shared_bytes=WORD_BYTES * words if in_shared else 0,
    )
    return launch, 0 if in_shared else blocks * words
