"""Run independent tasks on our own threads, any `concurrent.futures.Executor` or a Dask client."""

import math
import pickle
import queue
import sys
import time
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any, TypeVar

from momentlp.model.errors import InputError
from momentlp.runtime.control import Control, available_cores, on_main_thread
from momentlp.runtime.threads import WAKE_SECONDS

Result = TypeVar("Result")
Function = Callable[[Any, Any, Control], Result]

_TASKS_PER_WORKER = 2
# How long after the time limit an executor that is busy, or has no workers, is still waited for.
_GRACE_SECONDS = 5.0


def map_tasks(
    function: Function[Result],
    items: Iterable[Any],
    *,
    shared: Any,
    control: Control,
    executor: Any = None,
) -> Generator[Result, None, None]:
    """Yield the results of `completed_tasks` in order. A task's exception is raised here."""
    early: dict[int, Result] = {}
    due = 0
    with closing(completed_tasks(function, items, shared, control, executor)) as tasks:
        for position, _, future in tasks:
            early[position] = future.result()
            while due in early:
                yield early.pop(due)
                due += 1


def completed_tasks(
    function: Function[Result], items: Iterable[Any], shared: Any, control: Control, executor: Any
) -> Generator[tuple[int, Any, Future[Result]], None, None]:
    """Run `function(shared, item, control)`, and yield `(position, item, future)` as each ends.

    `function` must be importable, and `shared` and the items picklable. Each task gets a control
    with one thread and the caller's deadline. With no executor, tasks run on `control.threads`
    threads. Leaving early cancels `control`, and with it the control that it is an `inner` of.

    Past the deadline `function` must return at once, for it is then called here: on the items
    that were not yet sent, and on those that the executor fails to return in time.
    """
    require_executor(executor)

    def run_here(position: int, item: Any) -> tuple[int, Any, Future[Result]]:
        future: Future[Result] = Future()
        try:
            future.set_result(function(shared, item, control.inner(threads=1)))
        except Exception as error:
            future.set_exception(error)
        return position, item, future

    numbered = enumerate(items)
    if executor is not None or control.threads > 1:
        running: dict[Future[Result], tuple[int, Any]] = {}
        finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        most = _TASKS_PER_WORKER * count_workers(executor, control)
        with ExitStack() as stack:
            if executor is None:
                executor = stack.enter_context(ThreadPoolExecutor(control.threads, "momentlp"))
            submit = _submitter(executor, function, shared, control)
            stack.callback(lambda: [future.cancel() for future in running])
            stack.enter_context(control.cancelling())
            while True:
                while len(running) < most and not control.expired():
                    if (task := next(numbered, None)) is None:
                        break
                    running[future := _start(submit, *task)] = task
                    future.add_done_callback(finished.put)
                if not running:
                    break
                with suppress(queue.Empty):
                    if (future := finished.get(timeout=WAKE_SECONDS)) in running:
                        yield *running.pop(future), future
                if time.perf_counter() > control.deadline + _GRACE_SECONDS:
                    for future in [future for future in running if not future.done()]:
                        # A thread that has begun a task is working on the caller's own objects.
                        if future.cancel() or not is_local(executor):
                            yield run_here(*running.pop(future))
    for task in numbered:
        yield run_here(*task)


def require_executor(executor: Any) -> None:
    if _is_dask(executor):
        if executor.asynchronous or executor.status != "running":
            state = "asynchronous" if executor.asynchronous else executor.status
            raise InputError(f"The Dask client is {state}; pass a running, blocking Client.")
    elif executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is a {type(executor).__name__}; pass a concurrent.futures.Executor, a "
            "dask.distributed.Client (pip install 'momentlp[dask]'), or None for local threads."
        )


def count_workers(executor: Any, control: Control) -> int:
    """How many tasks can run at once."""
    if executor is None:
        return control.threads
    if not _is_dask(executor):
        return getattr(executor, "_max_workers", None) or available_cores()
    try:
        threads = executor.nthreads(callback_timeout=min(control.remaining(), _GRACE_SECONDS))
    except TimeoutError:
        return available_cores()
    return max(sum(threads.values()), 1)


def is_local(executor: Any) -> bool:
    """Whether tasks are known to run in this process, on the caller's own objects."""
    return executor is None or isinstance(executor, ThreadPoolExecutor)


def _is_dask(executor: Any) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)


def _start(submit: Callable[[Any], Future[Result]], position: int, item: Any) -> Future[Result]:
    """If the executor refuses the task, the future holds the reason."""
    try:
        return submit(item)
    except Exception as error:
        if position == 0 and isinstance(error, RuntimeError):
            raise InputError(f"The executor takes no work ({error}); pass a new one.") from None
        refused: Future[Result] = Future()
        refused.set_exception(error)
        return refused


def _submitter(
    executor: Any, function: Function[Result], shared: Any, control: Control
) -> Callable[[Any], Future[Result]]:
    if is_local(executor):
        return lambda item: executor.submit(function, shared, item, control.inner(threads=1))
    call = SimpleNamespace(function=function, shared=shared, tol=control.tol, deadline=math.inf)
    call.name = uuid.uuid4().hex  # Keeps equal calls apart in a worker's cache.
    pickled = pickle.dumps(call, pickle.HIGHEST_PROTOCOL)
    if not _is_dask(executor):
        return lambda item: executor.submit(_run_in_worker, item, control.remaining(), pickled)
    import asyncio

    # The result of a task, unlike scattered data, survives the loss of every worker.
    held = executor.submit(partial(bytes, pickled), key=f"momentlp-shared-{call.name}")

    async def fetch(task: Any) -> Result:
        return await task

    def submit(item: Any) -> Future[Result]:
        # Dask would search an item for tasks if it were an argument, but not inside a partial.
        task = executor.submit(partial(_run_in_worker, item, control.remaining()), held, pure=False)
        # A Dask future is done while its result is still on a worker, which may then be lost.
        # This future is done only once the result is here, so reading it never waits.
        return asyncio.run_coroutine_threadsafe(fetch(task), executor.loop.asyncio_loop)

    return submit


# An executor does not tell its workers that a call is over, so they keep the latest two.
_unpickled = lru_cache(2)(pickle.loads)


def _run_in_worker(item: Any, seconds: float, pickled: bytes) -> Any:
    call = _unpickled(pickled)
    # Machines' clocks differ, and `seconds` ages while a task waits: the earliest deadline holds.
    call.deadline = min(call.deadline, time.perf_counter() + seconds)
    while True:
        control = Control(call.tol, max(call.deadline - time.perf_counter(), 0), 1)
        try:
            return call.function(call.shared, item, control)
        except KeyboardInterrupt:
            # ECOS passes Ctrl-C to every thread that solves, which would end a Dask worker.
            if on_main_thread():
                raise
