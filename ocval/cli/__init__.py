"""The command line. It is made from the declarations in ``ocval.commands``.

This module imports next to nothing at its top, so that an early Ctrl-C gives no traceback.
"""

import gc
import sys

#: What a shell reports of a program that Ctrl-C has ended.
_INTERRUPTED = 130


def run() -> None:
    """The ``ocval`` program."""
    # Imports and rows make millions of objects and few cycles, so it is faster to collect them less often.
    gc.set_threshold(500_000)
    try:
        try:
            main()
        finally:
            import signal

            # Only Python's own ending is left, in which Ctrl-C would print a traceback.
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                signal.signal(signal.SIGINT, signal.SIG_DFL)
            sys.unraisablehook = lambda dropped: None
            gc.freeze()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Exit with 0 on success, 1 on bad input, 2 on bad usage and 130 after Ctrl-C."""
    try:
        from ocval.common.interrupts import CtrlC

        with CtrlC():
            from ocval.cli.program import execute

            execute(arguments)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
