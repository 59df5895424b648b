"""Run chunks of work on local threads, on any `concurrent.futures` executor, or on Dask."""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

from hopfgen.errors import ComputationError, InputError
from hopfgen.validation import whole_number

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

# Enough to keep a large cluster busy, and few enough to bound the memory of waiting results.
_PENDING_ON_EXECUTOR = 2048
_PENDING_PER_THREAD = 4
_MOST_THREADS = 1024


class DaskClient(Protocol):
    def submit(self, func: Callable[..., Any], *args: Any, **options: Any) -> Any: ...
    def scheduler_info(self) -> Any: ...


ExecutorLike: TypeAlias = Executor | DaskClient
Submit: TypeAlias = Callable[[Callable[[], Any]], Future[Any]]
# True draws a bar if stderr is a terminal. A function is called with (done, total).
Progress: TypeAlias = bool | Callable[[int, int], object]


def run_chunks(
    work: Callable[[Chunk], Result],
    chunks: Iterable[Chunk],
    *,
    executor: ExecutorLike | None = None,
    threads: int | None = None,
) -> Generator[Result, None, None]:
    """Yield `work(chunk)` for each chunk, in order. Closing the generator cancels the rest.

    Without an executor the work runs on `threads` local threads, by default one for each core.
    With one, `work` and the chunks must be picklable; the executor is left open.
    """
    if executor is not None:
        if threads is not None:
            raise InputError("give either threads or an executor, which has its own workers.")
        yield from _in_order(_submitter(executor), work, chunks, _PENDING_ON_EXECUTOR)
    elif (count := thread_count(threads)) == 1:
        yield from map(work, chunks)
    else:
        with ThreadPoolExecutor(count, thread_name_prefix="hopfgen") as pool:
            yield from _in_order(pool.submit, work, chunks, _PENDING_PER_THREAD * count)


def thread_count(threads: int | None) -> int:
    """Return the number of threads asked for, or the number of cores this process may use."""
    if threads is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    return whole_number(threads, "threads", 1, _MOST_THREADS)


@contextmanager
def reporting(
    progress: Progress, total: int, unit: str, done: int = 0
) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of items that were just finished."""
    if progress is True and sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(total=total, initial=done, unit=f" {unit}", delay=0.5, leave=False) as bar:
            yield bar.update
        return

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if callable(progress):
            progress(done, total)

    yield advance


def _submitter(executor: ExecutorLike) -> Submit:
    if not hasattr(executor, "submit"):
        raise InputError(
            "executor must be a concurrent.futures executor or a Dask client, "
            f"not a {type(executor).__name__}."
        )
    # Dask would otherwise hash every chunk, to share the results of equal tasks.
    is_dask = hasattr(executor, "scheduler_info")
    return partial(executor.submit, pure=False) if is_dask else executor.submit


def _in_order(
    submit: Submit, work: Callable[[Chunk], Result], chunks: Iterable[Chunk], most_pending: int
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    try:
        for chunk in chunks:
            # As an argument, a chunk would be taken apart by Dask in search of futures.
            pending.append(submit(partial(work, chunk)))
            while pending and (len(pending) >= most_pending or pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except (BrokenExecutor, CancelledError) as error:
        raise ComputationError(
            "a worker died or the executor was shut down before the work was done. Start a new "
            "executor; a Dask client replaces lost workers by itself."
        ) from error
    finally:
        for future in pending:
            future.cancel()
