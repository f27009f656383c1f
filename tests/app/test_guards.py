"""What the app refuses. Every request goes to a server that the test has started."""

import http.client
import signal
import socket
import sys
import time
from pathlib import Path

import pytest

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
    start = f'--x\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'.encode()
    kind = "multipart/form-data; boundary=x"
    return ask(server, "open", "POST", start + content + b"\r\n--x--\r\n", Content_Type=kind, **headers)


def post(server, body):
    return ask(server, "table", "POST", body, Content_Type="application/x-www-form-urlencoded")


def revision(server):
    return ask(server, "table").text.partition('name="revision" value="')[2].partition('"')[0]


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
    upload(server, "first.csv", TABLE)
    assert upload(server, "second.csv", TABLE, Origin=origin).status == 403
    assert "<h1>first</h1>" in ask(server, "table").text
    assert ask(server, "table", Origin=origin).status == (403 if origin else 200)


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
    upload(server, f"{name}.csv", content)
    post(server, f"revision={revision(server)}&do=apply&parts={private}&sheet={private}")
    assert "hidden pump" not in ask(server, "table").text


def test_an_upload_stays_in_the_apps_folder(server):
    upload(server, "../outside.csv", TABLE)
    (saved,) = server.scratch.rglob("outside.csv")
    assert saved.parent.name.startswith("relmilp-")
    now = revision(server)
    assert ask(server, f"files/{now}/input-0").text == TABLE.decode()
    assert [ask(server, f"files/{now}/{name}").status for name in ("outside.csv", "..%2Fx")] == [410, 404]


def test_a_page_that_is_out_of_date_changes_nothing(server):
    upload(server, "parts.csv", TABLE)
    old = revision(server)
    post(server, f"revision={old}&goal=target&target=0.77&minimize=cost")
    late = post(server, f"revision={old}&goal=target&target=0.88&minimize=cost")
    assert "out of date" in ask(server, late.getheader("Location")).text
    assert "0.77" in ask(server, f"files/{revision(server)}/problem").text
    assert ask(server, f"files/{old}/problem").status == 410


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
