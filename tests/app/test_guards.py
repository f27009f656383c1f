"""What the app refuses. Every request goes to a server that the test has started."""

import http.client
import mimetypes
import signal
import socket
import sys
import time
from pathlib import Path

import pytest

from relmilp.app.pages import create_app
from relmilp.app.workspace import Workspaces
from tests.support import run

TABLE = b"part,reliability,cost\npump,0.9,4\n"


def ask(server, path="", method="GET", body=None, **headers):
    """With the headers that the page itself would send, unless others are given. None leaves one out."""
    host = f"127.0.0.1:{server.port}"
    headers = {"Host": host, "Origin": f"http://{host}" if method == "POST" else None} | headers
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    sent = {name.replace("_", "-"): value for name, value in headers.items() if value is not None}
    connection.request(method, path if path.startswith("/") else f"/{server.token}/{path}", body, sent)
    response = connection.getresponse()
    response.text = response.read().decode(errors="replace")
    connection.close()
    return response


def upload(server, name, content, **headers):
    """The response has the new problem's address, as `problem`."""
    start = f'--x\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'.encode()
    kind = "multipart/form-data; boundary=x"
    response = ask(server, "open", "POST", start + content + b"\r\n--x--\r\n", Content_Type=kind, **headers)
    response.problem = response.getheader("Location", "").removesuffix("table")
    return response


def post(server, problem, body, **headers):
    return ask(server, f"{problem}table", "POST", body, Content_Type="application/x-www-form-urlencoded", **headers)


def revision(server, problem):
    return ask(server, f"{problem}table").text.partition('name="revision" value="')[2].partition('"')[0]


def solved(server, problem):
    """The address of the answer's files."""
    post(server, problem, f"revision={revision(server, problem)}&do=solve")
    while 'id="sentence"' not in (page := ask(server, f"{problem}answer").text):
        assert "Working on it" in page
    return f"{problem}files/{revision(server, problem)}"


@pytest.mark.skipif(sys.platform != "linux", reason="reads the kernel's table of sockets")
def test_it_listens_on_the_loopback_address_alone(server):
    tables = (path for path in (Path("/proc/net/tcp"), Path("/proc/net/tcp6")) if path.exists())
    sockets = [line.split() for path in tables for line in path.read_text().splitlines()]
    listening = [row[1] for row in sockets if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")]
    assert listening == [f"0100007F:{server.port:04X}"]


def test_every_address_needs_the_token(server):
    assert [ask(server, path).status for path in ("", "static/app.js")] == [200, 200]
    for path in ("/", "/table", "/static/app.js", f"/{server.token[:-1]}/", f"/{server.token}x/", "/%C3%A9/"):
        refused = ask(server, path)
        assert refused.status == 403 and server.token not in refused.text


def test_only_its_own_host_is_served(server):
    assert ask(server, Host=f"localhost:{server.port}").status == 200
    for host in (f"example.test:{server.port}", "127.0.0.1", f"127.0.0.1.example.test:{server.port}"):
        assert ask(server, Host=host).status == 403


@pytest.mark.parametrize("origin", [None, "null", "http://example.test", "http://127.0.0.1:1"])
def test_a_change_must_come_from_the_page(server, origin):
    problem = upload(server, "first.csv", TABLE).problem
    assert upload(server, "second.csv", TABLE, Origin=origin).status == 403
    assert post(server, problem, "revision=0&target=0.77", Origin=origin).status == 403
    assert revision(server, problem) == "0" and "second" not in ask(server).text
    assert ask(server, f"{problem}table", Origin=origin).status == (403 if origin else 200)


def test_a_large_upload_is_refused_before_it_is_read(server):
    kind = "multipart/form-data; boundary=x"
    refused = ask(server, "open", "POST", b"", Content_Type=kind, Content_Length=str(50_000_001))
    assert refused.status == 413 and "limit of 50 MB" in refused.text


@pytest.mark.parametrize("name", ["problem.toml", "tree.xml", "parts"])
def test_no_upload_can_name_a_path(server, tmp_path, name):
    private = tmp_path / "private.csv"
    private.write_text("part,reliability\nhidden pump,0.9\n")
    content = f'parts = "{private}"\n'.encode()
    refused = upload(server, name, content)
    assert refused.status == 400 and "is not a table" in refused.text
    problem = upload(server, f"{name}.csv", content).problem
    post(server, problem, f"revision={revision(server, problem)}&do=apply&parts={private}&sheet={private}")
    assert "hidden pump" not in ask(server, f"{problem}table").text


def test_an_upload_stays_in_the_apps_folder(server):
    files = solved(server, upload(server, "../outside.csv", TABLE).problem)
    (saved,) = server.scratch.rglob("outside.csv")
    assert saved.relative_to(server.scratch).parts[0].startswith("relmilp-")
    assert ask(server, f"{files}/input").text == TABLE.decode()
    names = ("outside.csv", "..%2Fx", "workbook?point=999")
    assert [ask(server, f"{files}/{name}").status for name in names] == [404, 404, 410]


def test_a_page_that_is_out_of_date_changes_nothing(server):
    problem = upload(server, "parts.csv", TABLE).problem
    old_files = solved(server, problem)
    old = revision(server, problem)
    post(server, problem, f"revision={old}&target=0.77")
    late = post(server, problem, f"revision={old}&target=0.88")
    assert "out of date" in ask(server, late.getheader("Location")).text
    assert "0.77" in ask(server, f"{solved(server, problem)}/problem").text
    assert ask(server, f"{old_files}/problem").status == ask(server, "999/table").status == 410


def test_the_script_is_a_script_where_the_system_says_otherwise(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    client = create_app(Workspaces(tmp_path), "token").test_client()
    with client.get("/token/static/app.js", headers={"Host": "localhost:80"}) as response:
        assert (response.status_code, response.mimetype) == (200, "text/javascript")


def test_a_port_that_is_taken():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = run("app", "--no-browser", "--port", str(taken.getsockname()[1]))
    assert refused.returncode == 2 and "cannot be used" in refused.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGHUP", "SIGKILL"])
def test_the_upload_is_gone_when_the_terminal_is_closed_or_the_app_is_killed(server_to_end, name):
    upload(server_to_end, "parts.csv", TABLE)
    assert list(server_to_end.scratch.rglob("parts.csv"))
    server_to_end.process.send_signal(getattr(signal, name))
    server_to_end.process.wait(10)
    patience = time.monotonic() + 10
    while list(server_to_end.scratch.iterdir()) and time.monotonic() < patience:
        time.sleep(0.02)
    assert not list(server_to_end.scratch.iterdir())
