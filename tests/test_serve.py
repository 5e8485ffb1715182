"""Whom the servers answer, and the address that they open."""

import http.client
import os
import queue
from urllib.parse import urlsplit

import pytest
from voila.app import Voila

from lab import serve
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


@pytest.mark.long
def test_the_dashboard_refuses_a_foreign_host(tmp_path):
    with driver.server(["-m", "lab"], tmp_path) as (url, _):
        for path in ("/", "/voila/templates/lab/static/voila.js", "/voila/files/a.wav"):
            assert status(url, path, "other.example") == 403
        assert status(url, SOCKET, "other.example", **UPGRADE) == 403
        assert status(url, SOCKET, "localhost", **UPGRADE) != 403
        assert status(url, "/", "localhost") == 200


@pytest.mark.long
def test_the_notebook_server_refuses_a_foreign_host(tmp_path):
    command = ["-m", "lab", "notebooks", tmp_path / "mine"]
    with driver.server(command, tmp_path, JUPYTER_TOKEN="chalk") as (url, _):
        asked = {"/lab": {}, "/static/lab/package.json": {}, "/api/events/subscribe": UPGRADE}
        for path, headers in asked.items():
            path += "?token=chalk"
            assert status(url, path, "other.example", **headers) == 403
            assert status(url, path, "localhost", **headers) == (101 if headers else 200)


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
    assert f"at {expected}\n" in capsys.readouterr().out
