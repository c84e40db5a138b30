"""Doing the pieces of a long job on this machine's cores or on a Dask cluster, and keeping each as it is finished."""

import json
import threading
import time
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, TypeAlias, TypeVar

import assess
from assess.errors import InputError, require
from assess.projection.threads import alone, at_most, cores

_Item = TypeVar("_Item")
# How pieces share a machine: on "threads", if they release the GIL; in "processes", if they hold it; or "in_turn",
# if each uses the cores by itself.
Sharing: TypeAlias = Literal["threads", "processes", "in_turn"]

_SECONDS_TO_CONNECT, _SECONDS_BETWEEN_NEWS = 10, 20
_MOST_THREADS = 1024
# PyTensor and Python's warning filters are not safe on threads, and a cluster's worker may have several.
_ONE_AT_A_TIME = threading.Lock()


@dataclass
class Workers:
    """threads: how many of this machine's cores to use; by default all.

    scheduler: the address of a Dask scheduler, whose workers then do the pieces.
    done: results by name. It may hold those of an earlier attempt, and is added to as each is finished.
    """

    threads: int | None = None
    scheduler: str | None = None
    done: MutableMapping[str, Any] = field(default_factory=dict)
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        require(self.threads is None or 1 <= self.threads <= _MOST_THREADS, f"threads must be 1 to {_MOST_THREADS:,}")

    @contextmanager
    def ready(self) -> Iterator[None]:
        """Around a whole job: it fails at once if the cluster is not there, and keeps to `threads`."""
        if self.scheduler is not None:
            _connect(self.scheduler).close()
        with at_most(self.threads or cores()):
            yield

    def map(self, work: Callable[[_Item], Any], items: Mapping[str, _Item], sharing: Sharing) -> dict[str, Any]:
        """The result of each item, by its name and in its order, as plain lists, dicts and numbers.

        A result must depend on nothing but `work` and its item, which must pickle; and a name must not be used for
        anything else in the job. Then it is the same wherever, and in whatever order, the pieces are done.
        """
        left = {name: item for name, item in items.items() if name not in self.done}
        count, told = len(items) - len(left), time.perf_counter()
        if count and left and self.progress:
            self.progress(f"resuming with {count} of {len(items)} done")
        with closing(self._results(work, left, sharing)) as results:
            for name, text in results:
                self.done[name], count = json.loads(text), count + 1
                if self.progress and count < len(items) and time.perf_counter() - told > _SECONDS_BETWEEN_NEWS:
                    self.progress(f"{count} of {len(items)} done")
                    told = time.perf_counter()
        return {name: self.done[name] for name in items}

    def _results(self, work: Callable[[_Item], Any], items: dict[str, _Item], sharing: Sharing) -> Any:
        piece, threads = partial(_piece, work), self.threads or cores()
        if self.scheduler is not None and items:
            return _on_cluster(self.scheduler, piece, items, sharing)
        if sharing == "in_turn" or min(threads, len(items)) < 2:
            return (piece(each) for each in items.items())
        return (_on_threads if sharing == "threads" else _in_processes)(piece, items, min(threads, len(items)))


def _piece(work: Callable[[_Item], Any], named: tuple[str, _Item]) -> tuple[str, str]:
    """As the text in which it is kept, so that a result that is read back is no different."""
    return named[0], json.dumps(work(named[1]), default=lambda value: value.tolist())


def _on_threads(piece: Callable[..., Any], items: dict[str, Any], threads: int) -> Iterator[tuple[str, str]]:
    pool = ThreadPoolExecutor(threads, "assess-piece")
    try:
        for future in as_completed([pool.submit(alone, piece, each) for each in items.items()]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _in_processes(piece: Callable[..., Any], items: dict[str, Any], processes: int) -> Iterator[tuple[str, str]]:
    """Joblib's processes need no guard on a script's main code, as those of the standard library do."""
    from joblib import Parallel, delayed

    pool = Parallel(processes, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    yield from pool(delayed(alone)(piece, each) for each in items.items())


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install assess with its `cluster` extra") from None
    require(address.strip(), "the scheduler's address is empty")
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at '{address}': {error}") from None


def _on_cluster(
    address: str, piece: Callable[..., Any], items: dict[str, Any], sharing: Sharing
) -> Iterator[tuple[str, str]]:
    import cloudpickle
    import distributed

    with _connect(address) as client:
        # As a task and not as scattered data, so that the scheduler can make it again if its worker dies.
        shared = client.submit(_checked, cloudpickle.dumps(piece), assess.__version__, pure=False)
        futures = [client.submit(_remotely, shared, cloudpickle.dumps(e), sharing, pure=False) for e in items.items()]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()


def _checked(pickled: bytes, version: str) -> bytes:
    require(
        version == assess.__version__, f"the cluster has assess {assess.__version__}, but this machine has {version}"
    )
    return pickled


def _remotely(piece: bytes, item: bytes, sharing: Sharing) -> tuple[str, str]:
    """Each piece has its own copy of the work, so that none sees what another has done to it."""
    import cloudpickle

    with nullcontext() if sharing == "threads" else _ONE_AT_A_TIME:
        return alone(cloudpickle.loads(piece), cloudpickle.loads(item))
