"""Run independent tasks on our own threads, any `concurrent.futures.Executor` or a Dask client."""

import itertools
import queue
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from typing import Any, Generic, TypeVar

from momentlp.model.errors import InputError
from momentlp.runtime.control import Control, available_cores
from momentlp.runtime.parcels import Missing, Parcel, run_in_worker

Result = TypeVar("Result")

_TASKS_PER_WORKER = 2
# A Dask task spends longer on the way, so more must be under way to keep a worker busy.
_DASK_TASKS_PER_WORKER = 4
# A wait with no timeout does not see Ctrl-C on Windows, or when another thread takes the signal.
_WAKE_SECONDS = 0.05
# How long after the time limit an executor that is busy, or has no workers, is still waited for.
_GRACE_SECONDS = 5.0


def map_tasks(
    function: Callable[[Any, Any, Control], Result],
    items: Iterable[Any],
    *,
    shared: Any,
    control: Control,
    executor: Any = None,
) -> Generator[Result, None, None]:
    """Yield `function(shared, item, control)` for each item, in order. See `completed_tasks`."""
    early: dict[int, Result] = {}
    due = 0
    tasks = completed_tasks(function, items, shared=shared, control=control, executor=executor)
    with closing(tasks):
        for position, result in tasks:
            early[position] = result
            while due in early:
                yield early.pop(due)
                due += 1


def completed_tasks(
    function: Callable[[Any, Any, Control], Result],
    items: Iterable[Any],
    *,
    shared: Any,
    control: Control,
    executor: Any = None,
    on_error: Callable[[Any, Exception], Result] | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield `(position, function(shared, item, control))` as tasks finish, a few at a time.

    `function` must be importable, and `shared` and the items picklable. Each task gets a control
    with one thread and the caller's deadline. With no executor, tasks run on `control.threads`
    threads. The exception of a task, or of its worker, is raised here, unless
    `on_error(item, error)` gives a result in its place. Leaving early cancels `control`,
    and with it the control that it is an `inner` of.

    Past the deadline `function` must return at once, for it is then called here: on the items
    that were not yet sent, and on those that the executor fails to return in time.
    """
    require_executor(executor)

    def run_here(item: Any) -> Result:
        try:
            return function(shared, item, control.inner(threads=1))
        except Exception as error:
            return _recover(on_error, item, error)

    numbered = enumerate(items)
    if executor is not None or control.threads > 1:
        with ExitStack() as stack:
            most = count_workers(executor, control)
            most *= _DASK_TASKS_PER_WORKER if _is_dask(executor) else _TASKS_PER_WORKER
            if executor is None:
                executor = stack.enter_context(ThreadPoolExecutor(control.threads, "momentlp"))
            flight = _Flight(_submitter(executor, function, shared, control), on_error)
            stack.callback(flight.cancel)
            stack.enter_context(control.cancelling())
            while True:
                while len(flight.running) < most and not control.expired():
                    if (task := next(numbered, None)) is None:
                        break
                    yield from flight.start(*task)
                if not flight.running:
                    break
                yield from flight.land()
                if time.perf_counter() > control.deadline + _GRACE_SECONDS:
                    for position, item in flight.recall(is_local(executor)):
                        yield position, run_here(item)
    for position, item in numbered:
        yield position, run_here(item)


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
    if _is_dask(executor):
        return max(sum(executor.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or available_cores()


def is_local(executor: Any) -> bool:
    """Whether tasks are known to run in this process, on the caller's own objects."""
    return executor is None or isinstance(executor, ThreadPoolExecutor)


def _is_dask(executor: Any) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)


def _submitter(
    executor: Any, function: Callable[..., Any], shared: Any, control: Control
) -> Callable[[Any, bool], Any]:
    """`submit(item, again)` gives a future. `again` means that a worker lacked the shared data."""
    if is_local(executor):
        return lambda item, _: executor.submit(function, shared, item, control.inner(threads=1))
    parcel = Parcel(function, shared, control.tol)
    if _is_dask(executor):
        # The result of a task, unlike scattered data, survives the loss of every worker.
        held = executor.submit(parcel.itself, key=f"momentlp-shared-{parcel.name}")
        return lambda item, _: executor.submit(
            run_in_worker, held, _Opaque(item), control.remaining(), pure=False
        )
    sent, workers = itertools.count(), count_workers(executor, control)
    return lambda item, again: executor.submit(
        run_in_worker,
        parcel if again or next(sent) < workers else parcel.name,
        _Opaque(item),
        control.remaining(),
    )


class _Opaque:
    """Keeps Dask from searching an item's lists and tuples for tasks."""

    def __init__(self, item: Any) -> None:
        self.item = item


class _Flight(Generic[Result]):
    """The tasks that an executor holds."""

    def __init__(
        self,
        submit: Callable[[Any, bool], Any],
        on_error: Callable[[Any, Exception], Result] | None,
    ) -> None:
        self.running: dict[int, tuple[Any, Any]] = {}
        self._finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._submit, self._on_error = submit, on_error

    def start(self, position: int, item: Any, again: bool = False) -> Iterator[tuple[int, Result]]:
        """Yields only if the executor refuses the task."""
        try:
            future = self._submit(item, again)
        except Exception as error:
            if position == 0 and isinstance(error, RuntimeError):
                raise InputError(f"The executor takes no work ({error}); pass a new one.") from None
            yield position, _recover(self._on_error, item, error)
        else:
            self.running[position] = item, future
            future.add_done_callback(lambda _: self._finished.put(position))

    def land(self) -> Iterator[tuple[int, Result]]:
        """The next result, if one comes soon."""
        try:
            position = self._finished.get(timeout=_WAKE_SECONDS)
        except queue.Empty:
            return
        if position not in self.running:  # It was recalled.
            return
        item, future = self.running.pop(position)
        try:
            result = future.result()
        except Exception as error:
            result = _recover(self._on_error, item, error)
        if isinstance(result, Missing):
            yield from self.start(position, item, again=True)
        else:
            yield position, result

    def recall(self, local: bool) -> Iterator[tuple[int, Any]]:
        """Take back unfinished items. A thread that has begun one works on the caller's objects."""
        for position, (item, future) in list(self.running.items()):
            if not future.done() and (future.cancel() or not local):
                del self.running[position]
                yield position, item

    def cancel(self) -> None:
        for _, future in self.running.values():
            with suppress(Exception):  # The executor may be gone.
                future.cancel()


def _recover(
    on_error: Callable[[Any, Exception], Result] | None, item: Any, error: Exception
) -> Result:
    if on_error is None:
        raise error
    return on_error(item, error)
