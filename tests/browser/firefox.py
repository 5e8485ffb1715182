"""Drives the system's own Firefox through WebDriver BiDi. Playwright needs a build of its own."""

import itertools
import json
import os
import shutil
import time
from contextlib import closing, contextmanager, suppress

import psutil
import websocket

from tests.browser import driver

PATIENCE = int(os.environ.get("LAB_PATIENCE", 60))
#: It looks no name up, so it reaches nothing but loopback.
PREFERENCES = {"network.dns.disabled": True, "network.proxy.type": 0}


def find():
    names = ["firefox-esr", "firefox"]
    return os.environ.get("LAB_FIREFOX") or next(filter(None, map(shutil.which, names)), None)


class Page:
    """One tab. Expressions are JavaScript, in which $ and $$ find elements."""

    def __init__(self, socket):
        self._socket, self._numbers = socket, itertools.count()
        self.problems = []
        self._call("session.new", capabilities={})
        self._call("session.subscribe", events=["log.entryAdded"])
        self._tab = {"context": self._call("browsingContext.create", type="tab")["context"]}
        self.command("browsingContext.setViewport", viewport={"width": 1366, "height": 768})

    def _call(self, method, **params):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (message := json.loads(self._socket.recv())).get("id") != number:
            if message.get("params", {}).get("level") == "error":
                self.problems.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def command(self, method, **params):
        return self._call(method, **self._tab, **params)

    def open(self, url, script):
        self._call("script.addPreloadScript", functionDeclaration=f"() => {{ {script} }}")
        self.command("browsingContext.navigate", url=url, wait="interactive")

    def evaluate(self, expression):
        finders = "(s) => document.querySelector(s), (s) => [...document.querySelectorAll(s)]"
        code = f"JSON.stringify((($, $$) => ({expression}))({finders}) ?? null)"
        answer = self._call(
            "script.evaluate", expression=code, target=self._tab, awaitPromise=False
        )
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def wait_for(self, expression):
        deadline = time.monotonic() + PATIENCE
        while not (value := self.evaluate(expression)):
            assert time.monotonic() < deadline, f"Never true: {expression}"
            time.sleep(0.1)
        return value

    def point(self, element, across=0.5, click=False):
        box = self.evaluate(f"({element}).getBoundingClientRect()")
        x, y = box["x"] + across * box["width"], box["y"] + box["height"] / 2
        actions = [{"type": "pointerMove", "x": round(x), "y": round(y)}]
        actions += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp") if click]
        mouse = {"type": "pointer", "id": "mouse", "actions": actions}
        self.command("input.performActions", actions=[mouse])

    def press(self, element, key):
        self.evaluate(f"({element}).focus()")
        actions = [{"type": kind, "value": key} for kind in ("keyDown", "keyUp")]
        self.command(
            "input.performActions", actions=[{"type": "key", "id": "k", "actions": actions}]
        )


@contextmanager
def page(profile):
    lines = [f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in PREFERENCES.items()]
    (profile / "user.js").write_text("\n".join(lines))
    port = driver.free_port()
    command = [find(), "--headless", "--profile", profile, f"--remote-debugging-port={port}"]
    with (profile / "log").open("w") as log:
        process = psutil.Popen(command, stdout=log, stderr=log, env=os.environ | {"HOME": profile})
    try:
        deadline = time.monotonic() + PATIENCE
        while "BiDi listening" not in (profile / "log").read_text():
            assert time.monotonic() < deadline, (profile / "log").read_text()
            time.sleep(0.1)
        address, direct = f"ws://127.0.0.1:{port}/session", ["127.0.0.1"]
        socket = websocket.create_connection(
            address, PATIENCE, suppress_origin=True, http_no_proxy=direct
        )
        with closing(socket):
            yield Page(socket)
    finally:
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
