"""The limit on visitors, on a real server, and the end of kernels that have no page."""

import asyncio
import re
import time
import urllib.error
import urllib.request

import psutil
import pytest

from lab import cli
from lab.server import visits
from tests.browser import driver


def browser():
    """Something that loads pages, and keeps its cookies."""
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    return urllib.request.build_opener(*handlers)


@pytest.mark.long
def test_a_reload_does_not_count_twice_and_a_further_visitor_waits(tmp_path):
    driver.write_notebook(tmp_path / "class.ipynb", "print(open('note.txt').read())")
    (tmp_path / "note.txt").write_text("beside the notebook")
    command = ["-m", "lab", "class.ipynb", "--max-visitors", "2"]
    with driver.server(command, tmp_path) as (url, process):
        first, second, third = (browser() for _ in range(3))
        for visitor in (first, first, first, second, second):
            assert b"beside the notebook" in visitor.open(url).read()
        with pytest.raises(urllib.error.HTTPError) as refusal:
            third.open(url)
        assert refusal.value.code == 503 and b"tries again" in refusal.value.read()
        assert len(process.children()) <= 3  # one is preheated
        with pytest.raises(urllib.error.HTTPError):
            first.open(url + "voila/files/note.txt")
    assert "up to 2 visitors" in next(tmp_path.glob(".server-*.log")).read_text()


class Kernels(dict):
    """The number of pages of each kernel."""

    def __init__(self, **pages):
        super().__init__(pages)
        self.endings = {}

    def kernel_model(self, name):
        return {"connections": self[name]}

    async def shutdown_kernel(self, name, now):
        del self[name]


def test_a_kernel_with_no_page_ends_and_makes_room():
    async def visit():
        kernels = Kernels(open=1, left=0, new=0)
        present = visits.Visits(kernels, 3)
        for name in list(kernels):
            each = await present.admit(name)
            each.kernel_id, each.is_loading = name, False
            each.seen -= 0 if name == "new" else 2 * visits.ABANDONED_SECONDS
        assert await present.admit("late") is None
        await present.end_abandoned()
        assert list(kernels) == ["open", "new"]
        assert kernels.endings == {"left": visits.ABANDONED}
        assert await present.admit("late")

    asyncio.run(visit())


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/", {"memory.max": 10**8}),
        ("0::/class/lab", {"class/memory.max": 10**8, "class/lab/memory.max": "max"}),
        ("5:cpu:/\n4:memory:/docker/1f", {"memory/memory.limit_in_bytes": 10**8}),
        (
            "4:memory:/job\n0::/",
            {"memory/memory.limit_in_bytes": 2**63, "memory/job/memory.limit_in_bytes": 10**8},
        ),
    ],
)
def test_a_containers_memory_limit_counts(tmp_path, groups, limits):
    assert visits.memory_bytes(tmp_path) == psutil.virtual_memory().total
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, content in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert visits.memory_bytes(tmp_path) == 10**8


@pytest.mark.long
def test_a_preheated_kernel_that_died_is_not_given_to_a_visitor(tmp_path):
    cell = "import os\nopen(f'{os.getpid()}.pid', 'w').close()\nprint(f'process {os.getpid()}.')"
    driver.write_notebook(tmp_path / "class.ipynb", cell)

    def until(condition):
        deadline = time.monotonic() + 90
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return found

    with driver.server(["-m", "lab", "class.ipynb"], tmp_path, ready="is filled") as (url, server):
        log, served = next(tmp_path.glob(".server-*.log")), []

        def preheated():
            ran = [each for each in server.children() if (tmp_path / f"{each.pid}.pid").exists()]
            return [each for each in ran if each.pid not in served]

        for is_restarted in (True, False):  # Jupyter takes a few seconds to notice
            (kernel,) = until(preheated)
            kernel.kill()
            until(lambda: not kernel.is_running() or kernel.status() == "zombie")  # noqa: B023
            if is_restarted:
                until(lambda: "restarting kernel" in log.read_text())
            served.append(int(re.search(rb"process (\d+)\.", browser().open(url).read())[1]))
            assert served[-1] != kernel.pid and psutil.pid_exists(served[-1])


def test_copies_can_be_written_alone_and_a_bad_page_is_refused(tmp_path, capsys):
    assert cli.main(["notebooks", "--copy-only", str(tmp_path)]) == 0
    assert "BEGIN SOLUTION" not in (tmp_path / "01-first-tour.ipynb").read_text("utf-8")
    (tmp_path / "bad.ipynb").write_text("Dear diary")
    assert cli.main([str(tmp_path / "bad.ipynb")]) == 1
    assert "not a Jupyter notebook" in capsys.readouterr().err
    assert cli.main(["--max-visitors", "0"]) == 1
