import importlib.util
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import lab

BROWSER_TESTS = Path(__file__).with_name("browser")
pytest.register_assert_rewrite("tests.course.claims")
settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="add the tests that are marked long")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Leaves out the long tests, unless they are asked for by the flag, the marker or the name."""
    for item in items:
        if BROWSER_TESTS in item.path.parents:
            item.add_marker("long")
    if config.getoption("long") or "long" in config.getoption("markexpr"):
        return
    named = {word.rpartition("::")[2].partition("[")[0] for word in config.args if "::" in word}
    long = [i for i in items if i.get_closest_marker("long") and i.originalname not in named]
    config.hook.pytest_deselected(items=long)
    items[:] = [item for item in items if item not in long]


@pytest.fixture(scope="session")
def unavailable():
    """Skips a test for want of something, except in CI, where it fails."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def audio(unavailable):
    """The folder of real recordings."""
    folder = os.environ.get("LAB_TEST_AUDIO")
    if not folder or not Path(folder, "solo").is_dir():
        unavailable("LAB_TEST_AUDIO does not name the folder of test recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def zimtohrli(unavailable):
    """The optional model of hearing."""
    if not importlib.util.find_spec("zimtohrli"):
        unavailable("Zimtohrli is not installed")
    return importlib.import_module("zimtohrli")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def X(rng):
    """A noisy matrix of rank 4."""
    return rng.gamma(1, 1, (41, 4)) @ rng.gamma(1, 1, (4, 70)) * rng.gamma(8, 1 / 8, (41, 70))


@pytest.fixture
def names(monkeypatch, tmp_path):
    """A namespace for a lesson's or the manual's code, whose panels must end without an error."""
    import matplotlib.pyplot as plt

    plt.switch_backend("Agg")
    monkeypatch.setattr(plt, "show", lambda: plt.gcf().canvas.draw() or plt.close("all"))
    monkeypatch.chdir(tmp_path)
    panels, make = [], lab.panels.Panel.__init__
    monkeypatch.setattr(
        lab.panels.Panel, "__init__", lambda p, *a, **k: (make(p, *a, **k), panels.append(p))[0]
    )
    with plt.rc_context():
        yield {"np": np}
    plt.close("all")
    for panel in panels:
        panel.wait(120)
        assert not panel.error
        panel.close()
