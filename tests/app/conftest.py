import os
import re
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple

import pytest


class Server(NamedTuple):
    address: str
    port: int
    token: str
    #: The folder for temporary files, inside which it keeps its own.
    scratch: object
    process: subprocess.Popen


@contextmanager
def started(scratch):
    command = [sys.executable, "-m", "relmilp", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | {"TMPDIR": str(scratch)}) as app:
        found = re.search(r"http://127\.0\.0\.1:(\d+)/(.+)/", app.stdout.readline())
        try:
            yield Server(found[0], int(found[1]), found[2], scratch, app)
        finally:
            app.terminate()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("app")) as running:
        yield running
    assert not list(running.scratch.glob("relmilp-*")), "the user's files are gone when it ends"


@pytest.fixture
def server_to_end(tmp_path):
    with started(tmp_path) as running:
        yield running
