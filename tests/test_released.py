"""What users stored with any release opens, and the last release's manual still works."""

import io
import json
from contextlib import closing
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
import pytest

import lab
from lab.panels.app import settings_json
from lab.panels.live.rendered_frame import RenderedFrame
from tests.released import record
from tests.released.record import KINDS, plain

RELEASES = {
    folder.name: {path.stem: json.loads(path.read_text("utf-8")) for path in folder.glob("*.json")}
    | {"npz": folder / "explorer.npz"}
    for folder in (Path(__file__).parent / "released").glob("[0-9a-f]" * 7)
}
each_release = pytest.mark.parametrize("was", RELEASES.values(), ids=RELEASES)


def each(key):
    """Run a test for each release, and for each name that it recorded under `key`."""
    cases = [
        pytest.param(was, name, id=f"{release}-{name}")
        for release, was in RELEASES.items()
        for name in was[key]
    ]
    return pytest.mark.parametrize(("was", "name"), cases)


(EXAMPLES,) = (was["examples"] for was in RELEASES.values() if "examples" in was)


@pytest.mark.long
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_the_last_manual_run(page, names):
    for code in EXAMPLES[page]:
        exec(code, names)


@pytest.fixture
def idle_panels(monkeypatch):
    """Panels open, but compute nothing."""
    monkeypatch.setattr("lab.panels.live.runner.Runner.submit", lambda *args, **kwargs: None)


@pytest.mark.parametrize("name", RELEASES["8f3ceb5"]["addresses"])
def test_a_stored_address_gives_the_score_that_it_gave(name):
    address, score = RELEASES["8f3ceb5"]["addresses"][name]
    (text,) = parse_qs(address.removeprefix("#"))["settings"]
    with closing(lab.panels.dashboard(duration=0.5, n_iter=1)) as dashboard:
        result = dashboard.restore(text).wait(60)
    assert result.settings.emphasis == 0
    # Separation's score was BSS Eval's then.
    now = result.scores[1].sdr.mean() if name.startswith("separate") else result.score
    assert now == pytest.approx(score, abs=0.01)


@each_release
@pytest.mark.long
def test_stored_links_open_their_panel(was, idle_panels):
    with closing(lab.panels.dashboard()) as dashboard:
        assert '"#settings="' in str(dashboard.children[0]._esm)  # the page looks for this mark
        for name, link in was["links"].items():
            (text,) = parse_qs(link.removeprefix("#"))["settings"]
            panel, stored = dashboard.restore(text), json.loads(text)["settings"]
            assert panel is dashboard.current and panel.name == name
            assert plain(panel.settings.values()).items() >= stored.items()


@each("defaults")
def test_settings_keep_their_defaults_menus_and_ranges(was, name):
    kind = KINDS[name]
    assert plain(kind().values()).items() >= was["defaults"][name].items()
    for change in was["accepted"][name]:
        assert kind(**change).values().items() >= change.items()


@each("defaults")
def test_stored_settings_open_with_the_same_values(was, name):
    for text in was["documents"][name]:
        stored, (read, settings) = json.loads(text), settings_json.read(text, KINDS)
        assert (read, stored["version"]) == (name, 1)
        assert plain(settings.values()).items() >= stored["settings"].items()
        assert settings_json.read(settings_json.write(name, settings), KINDS) == (name, settings)


@each("defaults")
def test_downloads_keep_their_arrays(was, name):
    result = record.result(name)
    assert not set(was["arrays"][name]) - set(result.arrays())
    with np.load(io.BytesIO(RenderedFrame(result, None).npz()), allow_pickle=False) as file:
        assert set(file) == {"format_version", "settings", *result.arrays()}
        assert file["format_version"] == 1
        assert type(result.settings)(**json.loads(str(file["settings"]))) == result.settings
        for key, array in result.arrays().items():
            np.testing.assert_array_equal(file[key], array)


@each_release
def test_a_stored_download_opens_and_resumes(was):
    with np.load(was["npz"], allow_pickle=False) as file:
        assert set(file) == {"format_version", "settings", *was["arrays"]["explorer"]}
        assert file["format_version"] == 1
        assert lab.experiments.explorer.Settings(**json.loads(str(file["settings"]))).rank == 4
        fit = lab.nmf(file["estimate"], 2, "levy", W=file["W"], H=file["H"], n_iter=1)
        np.testing.assert_allclose(fit.estimate, file["estimate"])
