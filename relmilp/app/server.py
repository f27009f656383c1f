"""Serving the page on this machine alone, from a folder that is gone when it ends."""

import contextlib
import logging
import secrets
import signal
import socket
import tempfile
import threading
import webbrowser
from pathlib import Path

from werkzeug.serving import make_server

from relmilp.app.guards import LOOPBACK
from relmilp.app.pages import create_app
from relmilp.app.workspace import Workspace
from relmilp.errors import InputError

_SECONDS_TO_STOP = 10


def serve(port: int, opens_a_browser: bool) -> None:
    """Until Ctrl-C. With `port` 0, on any that is free."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"Port {port} cannot be used: {error}. Leave out --port, or name another.") from None
    token = secrets.token_urlsafe(24)
    # Its log of requests would repeat the token.
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    folder = tempfile.TemporaryDirectory(prefix="relmilp-", ignore_cleanup_errors=True)
    workspace = Workspace(Path(folder.name))
    with listener, folder, contextlib.chdir(folder.name):
        server = make_server(LOOPBACK, port, create_app(workspace, token), threaded=True, fd=listener.fileno())
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/{token}/"
        print(f"relmilp is at {address}\nYour files stay on this computer. Ctrl-C ends it.", flush=True)
        if opens_a_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
        if workspace.run:
            workspace.run.stop()
            workspace.run.wait(_SECONDS_TO_STOP)
