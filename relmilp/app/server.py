"""Serving the page on this machine alone, from a folder that is gone when it ends."""

import contextlib
import logging
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from werkzeug.serving import make_server

from relmilp.app.guards import LOOPBACK
from relmilp.app.pages import create_app
from relmilp.app.workspace import Workspaces
from relmilp.common.errors import InputError

_SECONDS_TO_STOP = 10
_REMOVE_AT_THE_END = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


def serve(port: int, opens_a_browser: bool) -> None:
    """Serve the app on this machine until Ctrl-C, from a temporary folder. `port` 0 means any free port."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"Port {port} cannot be used: {error}. Leave out --port, or name another.") from None
    token = secrets.token_urlsafe(24)
    # Its log of requests would repeat the token.
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    for name in ("SIGTERM", "SIGHUP"):
        # SIGHUP comes when the terminal is closed. Windows has none, and nohup has it ignored.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is not signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)

    with listener, _private_folder() as folder:
        workspaces = Workspaces(folder)
        server = make_server(LOOPBACK, port, create_app(workspaces, token), threaded=True, fd=listener.fileno())
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/{token}/"
        print(f"relmilp is at {address}\nYour files stay on this computer. Ctrl-C ends it.", flush=True)
        if opens_a_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
        if run := workspaces.running:
            run.stop()
            run.wait(_SECONDS_TO_STOP)


@contextlib.contextmanager
def _private_folder() -> Iterator[Path]:
    """A temporary folder that is removed however this process ends.

    If the process is killed, a second process sees its input close, and removes the folder.
    """
    with (
        tempfile.TemporaryDirectory(prefix="relmilp-", ignore_cleanup_errors=True) as folder,
        subprocess.Popen(
            [sys.executable, "-I", "-c", _REMOVE_AT_THE_END, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            # It must outlive the terminal.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ),
    ):
        yield Path(folder)
