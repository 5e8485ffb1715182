"""A visit's files go with its kernel, and its idle time starts when it does."""

import asyncio
import json
import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from urllib.request import urlopen

import psutil
import pytest

from lab.core.resources import SCRATCH_VARIABLE
from lab.panels.app import whole_file
from lab.panels.inputs import files
from lab.server.kernels import Kernels
from tests.browser import driver
from tests.server.test_serve import UPGRADE, status

#: Leaves a file as a panel does, in a kernel that will never tidy up.
LEAVE_A_FILE = f"""
import os, pathlib
folder = pathlib.Path(os.environ["{SCRATCH_VARIABLE}"], "upload")
folder.mkdir()
(folder / "mine.wav").touch()
"""


def processor_time(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def test_uploads_and_results_lie_in_the_folder_of_the_visit(tmp_path, monkeypatch):
    monkeypatch.setenv(SCRATCH_VARIABLE, str(tmp_path))
    monkeypatch.setattr(files, "_store", files.cache(files._store.__wrapped__))
    assert files.new_upload("a.wav").is_relative_to(tmp_path)
    assert whole_file._Job("a.wav", {}, "").folder.name.startswith(str(tmp_path))


def test_a_visits_files_go_however_its_kernel_ends(tmp_path, monkeypatch):
    monkeypatch.setenv(SCRATCH_VARIABLE, str(tmp_path))

    async def until(count):
        async with asyncio.timeout(90):
            while len(list(tmp_path.glob("visit-*/upload/mine.wav"))) != count:
                await asyncio.sleep(0.05)

    async def visit(kernels):
        kernel_id = await kernels.start_kernel()
        client = kernels.get_kernel(kernel_id).client()
        client.start_channels()
        await client.execute(LEAVE_A_FILE, reply=True, timeout=90)
        client.stop_channels()
        return kernel_id

    async def run():
        kernels = Kernels(connection_dir=str(tmp_path))
        try:
            killed, crashed = await visit(kernels), await visit(kernels)
            await until(2)
            await kernels.shutdown_kernel(killed, now=True)
            await until(1)
            kernel = kernels.get_kernel(crashed)
            psutil.Process(pid := kernel.provisioner.pid).kill()
            await until(0)
            async with asyncio.timeout(90):  # Jupyter cannot stop a kernel while it restarts
                while kernel.provisioner.pid == pid or not kernel.ready.done():
                    await asyncio.sleep(0.05)
        finally:
            await kernels.shutdown_all(now=True)

    with ThreadPoolExecutor(1) as thread:  # Playwright may have a loop running in this one
        thread.submit(asyncio.run, run()).result()
    assert not list(tmp_path.glob("visit-*"))


@pytest.mark.long
@pytest.mark.skipif(os.name == "nt", reason="there is no SIGHUP")
def test_a_visit_from_its_start_to_a_closed_terminal(tmp_path, request):
    # Under nohup the server would inherit an ignored SIGHUP, and rightly stay up.
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, inherited))
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    variables = {"TMPDIR": str(scratch), "STABLE_LAB_HOSTS": "lab.example", "STABLE_LAB_TOKEN": "t"}
    with driver.server(["-m", "lab"], tmp_path, **variables) as (url, server):
        deadline = time.monotonic() + 120
        while "is filled" not in next(tmp_path.glob(".server-*.log")).read_text():
            assert time.monotonic() < deadline
            time.sleep(0.1)
        while True:  # until the preheated kernel has drawn its page, and waits
            before = processor_time(server.children())
            time.sleep(0.5)
            if processor_time(server.children()) < before + 0.02:
                break
            assert time.monotonic() < deadline
        arrival = datetime.now(UTC)
        with urlopen(f"{url}?token=t", timeout=120) as page:
            kernel = re.search(r'"kernelId": "([^"]+)"', page.read().decode())[1]
            cookie = "; ".join(c.split(";")[0] for c in page.headers.get_all("Set-Cookie"))
        with urlopen(f"{url}api/kernels/{kernel}?token=t", timeout=60) as answer:
            assert datetime.fromisoformat(json.load(answer)["last_activity"]) >= arrival
        assert list(scratch.glob("stable-lab-*/visit-*"))

        # As the manual says, the socket is refused if a proxy makes Host differ from Origin.
        socket = f"/api/kernels/{kernel}/channels"
        browser = UPGRADE | {"Cookie": cookie}
        assert status(url, socket, "127.0.0.1", **browser) == 101
        assert status(url, socket, "127.0.0.1", **browser, Origin="https://lab.example") == 403

        family = [server, *server.children()]
        server.send_signal(signal.SIGHUP)
        assert not psutil.wait_procs(family, timeout=60)[1]
        assert not list(scratch.glob("stable-lab-*"))
