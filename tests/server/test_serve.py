"""Whom the servers answer, what they give away, and the address that they open."""

import http.client
import json
import os
import queue
import re
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from voila.app import Voila

from lab import cli
from lab.commands import handout
from lab.core import readable
from lab.server import serve
from tests.browser import driver

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c3RhYmxlIGxhYiB0ZXN0cw==",
}
SOCKET = "/api/kernels/0-0-0-0-0/channels"


def status(url, path, host, **headers):
    """What our own server at `url` answers to a request whose Host header says `host`."""
    port = urlsplit(url).port
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        named = {"Host": f"{host}:{port}", "Origin": f"http://{host}:{port}"}
        connection.request("GET", path, headers=named | headers)
        return connection.getresponse().status
    finally:
        connection.close()


def leave_stray_configuration(folder):
    """Files that would move the server, drop its token, and leave a trace of having been run."""
    folder.mkdir(exist_ok=True)
    settings = {"ip": "127.0.0.1", "port": driver.free_port(), "token": ""}
    for name in ("voila", "jupyter_config", "jupyter_server_config", "jupyter_lab_config"):
        (folder / f"{name}.json").write_text(json.dumps({"Voila": settings, "ServerApp": settings}))
        (folder / f"{name}.py").write_text(f"open({str(folder / 'ran')!r}, 'w').close()")


@pytest.mark.long
def test_the_dashboard_refuses_a_foreign_host(tmp_path):
    with driver.server(["-m", "lab"], tmp_path) as (url, _):
        for path in ("/", "/voila/templates/lab/static/voila.js", "/voila/files/a.wav"):
            assert status(url, path, "other.example") == 403
        assert status(url, SOCKET, "other.example", **UPGRADE) == 403
        assert status(url, SOCKET, "localhost", **UPGRADE) != 403
        assert status(url, "/", "localhost") == 200


@pytest.mark.long
def test_the_notebook_server_refuses_a_foreign_host_and_stray_configuration(tmp_path):
    for folder in (tmp_path, tmp_path / "mine"):
        leave_stray_configuration(folder)
    command = ["-m", "lab", "notebooks", tmp_path / "mine"]
    with driver.server(command, tmp_path, JUPYTER_TOKEN="chalk") as (url, server):
        asked = {"/lab": {}, "/static/lab/package.json": {}, "/api/events/subscribe": UPGRADE}
        for path, headers in asked.items():
            path += "?token=chalk"
            assert status(url, path, "other.example", **headers) == 403
            assert status(url, path, "localhost", **headers) == (101 if headers else 200)
        assert not list(tmp_path.rglob("ran"))
        urlopen(Request(f"{url}api/terminals?token=chalk", b'{"cwd": ""}')).close()
        assert {child.cwd() for child in server.children()} == {str(tmp_path / "mine")}


def test_which_hosts_are_foreign():
    for host in ("localhost:8866", "LOCALHOST", "127.0.0.1:1", "[::1]:8866", "lab.example:443"):
        assert not serve._is_foreign(host, {"lab.example"})
    for host in ("", "localhost.example", "127.0.0.1.example", "a.example@localhost", "[::1"):
        assert serve._is_foreign(host, {"lab.example"})


@pytest.mark.parametrize(
    ("host", "token", "expected"),
    [
        ("127.0.0.1", None, "http://127.0.0.1:8866/"),
        ("127.0.0.1", "a&b c", "http://127.0.0.1:8866/?token=a%26b+c"),
        ("0.0.0.0", None, "http://127.0.0.1:8866/?token=drawn"),
        ("::", "chalk", "http://[::1]:8866/?token=chalk"),
    ],
)
def test_the_browser_opens_an_address_that_works(host, token, expected, monkeypatch, capsys):
    """Nothing listens here: the port's probe, the server's start and the browser are mocks."""
    opened = queue.Queue()
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(serve, "free_port", lambda *_: 8866)
    monkeypatch.setattr(serve.secrets, "token_urlsafe", lambda _: "drawn")
    monkeypatch.setattr(serve.webbrowser, "open", lambda address, _: opened.put(address))
    launch = classmethod(lambda server, *_, config: server(config=config).launch_browser())
    monkeypatch.setattr(Voila, "launch_instance", launch)
    serve.dashboard(None, host, None, True, token, 60)
    assert opened.get(timeout=10) == expected
    printed, is_private = capsys.readouterr().out, host == "127.0.0.1"
    assert f"at {expected}\n" in printed
    assert readable.in_force().files == (None if is_private else ())
    assert (f"below {os.getcwd()}." if is_private else "only their own uploads.") in printed


TEXT = """<audio src="a.wav" controls></audio> [Data](tables/open.csv#top) ![](b.jpeg) ![](c.webp)
![](<shot (1).png>) ![][figure] ![](../above.png) [Again](class.ipynb) [Gone](gone.csv)
[Web](https://example.org/marks.csv) `![](marks.csv)` <!-- <a href="marks.csv"> -->

[figure]: d%C3%A9j%C3%A0.png
"""
USED = ["a.wav", "tables/open.csv", "b.jpeg", "c.webp", "shot (1).png", "déjà.png", "../above.png"]


def teachers_folder(tmp_path):
    """A teacher's folder, which also holds the marks."""
    folder = tmp_path / "lesson"
    (folder / "tables").mkdir(parents=True)
    for name in [*USED, "marks.csv", "private.png"]:
        (folder / name).write_text("1,2,3\n4,5,6\n7,8,10\n")
    return folder


def write_notebook(folder, code, text=""):
    cells = [new_markdown_cell(text), new_code_cell(code)]
    nbformat.write(new_notebook(cells=cells), folder / "class.ipynb")
    return folder / "class.ipynb"


def test_which_files_a_notebooks_text_uses(tmp_path, capsys):
    lesson = teachers_folder(tmp_path)
    notebook = nbformat.read(write_notebook(lesson, "open('marks.csv')", TEXT), 4)
    assert handout.used_by_text(notebook, lesson) == {n: (lesson / n).resolve() for n in USED}
    notes = capsys.readouterr().err.splitlines()
    assert len(notes) == 2 and "class.ipynb" in notes[0] and "gone.csv" in notes[1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("call", "cause"),
    [("rnak=2", "Cell 2 of .* no setting 'rnak'"), ("'gone.csv'", "matrix panel .*gone.csv")],
)
def test_the_teacher_meets_a_notebooks_error(tmp_path, capsys, monkeypatch, call, cause):
    monkeypatch.setattr(serve, "dashboard", lambda *_: pytest.fail("It was served."))
    path = write_notebook(tmp_path, f"import lab\nlab.panels.matrix({call})")
    assert cli.main([str(path)]) == 1
    error = capsys.readouterr().err
    assert "not served" in error and re.search(cause, error)
