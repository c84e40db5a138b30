"""Sharing work that releases the GIL among the cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_NAME = "assess-worker"


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked one does not inherit its threads."""
    return ThreadPoolExecutor(CORES, _NAME)


def in_parallel(work: Callable[[_Item], _Result], items: Sequence[_Item], worthwhile: bool = True) -> list[_Result]:
    # A worker that waited for the pool could wait for itself.
    if len(items) < 2 or CORES < 2 or not worthwhile or threading.current_thread().name.startswith(_NAME):
        return [work(item) for item in items]
    return list(_pool(os.getpid()).map(work, items))
