"""A time budget for symbolic work, which SymPy cannot be asked to abandon."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")
_POLL_SECONDS = 0.02


class _Expired(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def within_budget(work: Callable[[], Result], seconds: float) -> Result:
    """Return `work()`, or raise TimeoutError once it has used `seconds` of processor time.

    Processor time keeps the outcome the same on a busy machine. Signals would only work in
    the main thread, so a watchdog raises the exception in the working thread instead.
    """
    worker = ctypes.c_ulong(threading.get_ident())
    deadline = time.process_time() + seconds
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if time.process_time() > deadline:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(_Expired))
                return

    watchdog = threading.Thread(target=watch, daemon=True)
    watchdog.start()
    try:
        try:
            return work()
        finally:
            finished.set()
            watchdog.join()
    except _Expired:
        raise TimeoutError(f"symbolic work took more than {seconds:g} s") from None
