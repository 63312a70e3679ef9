"""Ctrl-C while R runs."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def _own_handler() -> Any:
    """None where it is not ours to change: off the main thread, or with R as the host."""
    is_ours = threading.current_thread() is threading.main_thread() and "rpycall" not in sys.modules
    return signal.getsignal(signal.SIGINT) if is_ours else None


@contextmanager
def keeping_the_handler() -> Iterator[None]:
    """Starting R replaces it."""
    handler = _own_handler()
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)


def _ask_r_to_stop(pending: bool) -> None:
    from rpy2.rinterface_lib.openrlib import rlib

    setattr(rlib, "UserBreak" if sys.platform == "win32" else "R_interrupts_pending", int(pending))


@contextmanager
def interruptible() -> Iterator[None]:
    """During a call, Python hears of Ctrl-C only in a callback from R, and what that raises is lost.

    So hold back what the user's handler raises, stop R, and raise it then.
    """
    handler, raised = _own_handler(), list[BaseException]()
    if not callable(handler):
        yield
        return

    def hold_back(*arguments: Any) -> None:
        try:
            handler(*arguments)
        except BaseException as error:
            raised.append(error)
            _ask_r_to_stop(True)

    signal.signal(signal.SIGINT, hold_back)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if raised:
            _ask_r_to_stop(False)  # R may have finished first
            raise raised[0]
