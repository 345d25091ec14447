"""Threads and the memory limit, local to a thread or task."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from gpucomp.errors import as_integer

MAX_THREADS = 1024

_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_memory_limit: ContextVar[int | None] = ContextVar("memory_limit", default=None)


@contextmanager
def config(*, threads: int | None = None, memory_limit: int | None = None) -> Iterator[None]:
    """Set the CPU threads and the memory limit in bytes, for the calling thread or task.

    A setting that is left out keeps its value. The defaults are `GPUCOMP_NUM_THREADS` and
    `GPUCOMP_MEMORY_LIMIT`, else the cores and most of the memory that the process may use.
    """
    threads = _threads.get() if threads is None else _positive("threads", threads)
    limit = _memory_limit.get() if memory_limit is None else _positive("memory_limit", memory_limit)
    threads_token, limit_token = _threads.set(threads), _memory_limit.set(limit)
    try:
        yield
    finally:
        _threads.reset(threads_token)
        _memory_limit.reset(limit_token)


def thread_count() -> int:
    threads = _threads.get() or _from_environment("GPUCOMP_NUM_THREADS") or _cores()
    return threads if threads < MAX_THREADS else MAX_THREADS  # `min` shows in every kernel call


def chosen_memory_limit() -> int | None:
    """Return the limit that the user set, if any."""
    return _memory_limit.get() or _from_environment("GPUCOMP_MEMORY_LIMIT")


def _positive(name: str, value: int) -> int:
    value = as_integer(name, value)
    if value < 1:
        raise ValueError(f"{name} must be at least 1, got {value}")
    return value


@cache
def _from_environment(name: str) -> int | None:
    text = os.environ.get(name, "").strip()
    if not text:
        return None
    if not text.isdecimal():
        raise ValueError(f"{name} must be a positive whole number, got {text!r}")
    return _positive(name, int(text))


@cache
def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
