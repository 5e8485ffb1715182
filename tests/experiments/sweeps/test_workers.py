"""Worker processes keep to the caller's memory budget, and end with it."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from lab.core import budget
from lab.experiments.sweeps.parallel import sweep

PARENTS = {
    "sweep": """
from lab.experiments.sweeps.parallel import sweep
print(next(sweep(os.getpid, [()], 2)), flush=True)
""",
    "hearing": """
from lab.panels.live import perceptual_score
perceptual_score.IDLE = 600
print(perceptual_score._process().submit(os.getpid).result(), flush=True)
""",
}


def test_workers_keep_to_the_budget(monkeypatch):
    monkeypatch.setattr(budget, "limit_gigabytes", 0.001)
    with pytest.raises(ValueError, match=r"budget of 0\.001 GB"):
        list(sweep(budget.require, [(1e7, "This", "Do less")], 2))
    monkeypatch.setattr(budget, "limit_gigabytes", 8.0)
    assert list(sweep(budget.require, [(6e9, "This", "Do less")] * 4, 2)) == [None] * 4


@pytest.mark.skipif(os.name == "nt", reason="an orphan gets no new parent")
@pytest.mark.parametrize("kind", PARENTS)
def test_a_worker_ends_when_its_parent_is_killed(kind):
    code = f"import os, time\n{PARENTS[kind]}\ntime.sleep(600)"
    with psutil.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        family = parent.children()
        parent.kill()
        try:
            deadline = time.monotonic() + 60
            with suppress(psutil.NoSuchProcess):
                while worker.status() != psutil.STATUS_ZOMBIE:
                    assert time.monotonic() < deadline
                    time.sleep(0.05)
        finally:
            for child in family:
                with suppress(psutil.NoSuchProcess):
                    child.terminate()
