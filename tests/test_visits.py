"""The limit on visitors, on a real server, and the end of kernels that have no page."""

import asyncio
import urllib.error
import urllib.request

import pytest

from lab import cli, visits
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
        assert refusal.value.code == 503 and b'http-equiv="refresh"' in refusal.value.read()
        assert len(process.children()) <= 3  # one is preheated
        with pytest.raises(urllib.error.HTTPError):
            first.open(url + "voila/files/note.txt")
    assert "up to 2 visitors" in next(tmp_path.glob(".server-*.log")).read_text()


class Kernels(dict):
    """The number of pages of each kernel."""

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
        assert await present.admit("late")

    asyncio.run(visit())


def test_copies_can_be_written_alone_and_a_bad_page_is_refused(tmp_path, capsys):
    assert cli.main(["notebooks", "--copy-only", str(tmp_path)]) == 0
    assert "BEGIN SOLUTION" not in (tmp_path / "01-first-tour.ipynb").read_text("utf-8")
    (tmp_path / "bad.ipynb").write_text("Dear diary")
    assert cli.main([str(tmp_path / "bad.ipynb")]) == 1
    assert "not a Jupyter notebook" in capsys.readouterr().err
    assert cli.main(["--max-visitors", "0"]) == 1
