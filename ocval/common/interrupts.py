"""Making sure that Ctrl-C ends a command, and ends it with ``KeyboardInterrupt``.

Python raises that in whatever code is running. In a ``__del__``, or in a callback from C such as llvmlite's,
it is printed and then dropped. A library may also catch it, or replace it with an error of its own.
"""

import _thread
import logging
import signal
import sys
import threading
import time
from types import FrameType

_REPEAT_SECONDS = 0.05
#: The time for rolling back and removing temporary files. After it, they are interrupted too.
_CLEANING_SECONDS = 10.0


class CtrlC:
    """After Ctrl-C, a block under this context manager raises ``KeyboardInterrupt``, whatever else it does.

    The signal is repeated until the block has ended. A program that has its own handler for it keeps that.
    """

    def __init__(self) -> None:
        self._since: float | None = None
        self._active = False
        self._repeating = _thread.allocate_lock()

    def __enter__(self) -> None:
        on_main_thread = threading.current_thread() is threading.main_thread()
        if on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self._reporters = sys.excepthook, sys.unraisablehook, logging.lastResort
            self._active = True
            signal.signal(signal.SIGINT, self)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not self._active:
            return
        with self._repeating:
            self._active = False
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._since is not None:
            sys.excepthook, sys.unraisablehook, logging.lastResort = self._reporters
            if not isinstance(error, KeyboardInterrupt):
                raise KeyboardInterrupt from None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self._since is None:
            self._since = time.monotonic()
            # These three print the tracebacks of libraries that were interrupted.
            sys.excepthook = sys.unraisablehook = _ignore
            logging.lastResort = logging.NullHandler()
            # The module threading takes locks, which the interrupted code may hold.
            _thread.start_new_thread(self._repeat, ())
        elif _is_cleaning_up() and time.monotonic() - self._since < _CLEANING_SECONDS:
            return
        if self._active and not (
            frame and frame.f_code in (CtrlC.__enter__.__code__, CtrlC.__exit__.__code__)
        ):
            raise KeyboardInterrupt

    def _repeat(self) -> None:
        while True:
            time.sleep(_REPEAT_SECONDS)
            with self._repeating:
                if not self._active:
                    return
                _thread.interrupt_main()


def _ignore(*_: object) -> None:
    pass


def _is_cleaning_up() -> bool:
    error = sys.exception()
    while error and not isinstance(error, KeyboardInterrupt | GeneratorExit | SystemExit):
        error = error.__context__
    return error is not None


def interrupted() -> bool:
    """Whether Ctrl-C was pressed inside the current block."""
    handler = signal.getsignal(signal.SIGINT)
    return isinstance(handler, CtrlC) and handler._since is not None
