"""The command line. It starts here, and the commands are in `commands.py`."""

import os
import signal
import sys

INTERRUPTED = 130


def main() -> None:
    """Run the command line. Nothing slow is imported before this, so that Ctrl-C ends it quietly from the start."""
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        # A library that is being imported may turn KeyboardInterrupt into another error, or swallow it.
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    try:
        from relmilp.cli.commands import run

        if usual is signal.default_int_handler:
            signal.signal(signal.SIGINT, usual)
        run()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
