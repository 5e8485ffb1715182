import io
import subprocess
import sys
import threading

import ipywidgets
import numpy as np
import pytest

import lab
from lab.core.readable import FOLDER_VARIABLE
from lab.experiments import explorer
from lab.panels.inputs import files
from lab.panels.live.runner import Runner

QUICK = {"duration": 1, "rank": 4, "n_iter": 20, "divergence": "levy", "update": None}
QUICK |= {"output": "model", "emphasis": 0.5}


@pytest.fixture
def panel():
    made = lab.panels.explorer(**QUICK)
    made.wait(30)
    yield made
    made.close()


def test_the_last_change_wins_and_no_widget_or_thread_is_left(panel):
    widgets = len(ipywidgets.widgets.widget._instances)
    for rank in range(5, 55):
        panel.controls["rank"].value = rank
    result = panel.wait(30)
    assert result.sdr == explorer.run(explorer.Settings(**QUICK | {"rank": 54})).sdr
    assert len(ipywidgets.widgets.widget._instances) == widgets
    for thread in [t for t in threading.enumerate() if t.name == "lab-runner"]:
        thread.join(5)
        assert not thread.is_alive()


def test_a_sliders_rounding_is_no_change():
    """A slider that appears in the page sends its value back, as a sum of its steps."""
    panel = lab.panels.separate(duration=1, rank=4, n_iter=20, synchronous=True)
    before = panel.stage.status["frame"]
    panel.controls["model_alpha"].set_state({"value": 0.7999999999999999})
    panel.handlers["edit"](**{"action": "solo", "index": 2})
    assert panel.stage.audio["version"] == before + 1 and panel.result.audible == [2]
    panel.close()


def test_the_filter_needs_no_refit(panel):
    before = panel.result
    panel.set(filter_alpha=2, output="filter")
    assert panel.wait(30).fit is before.fit and panel.result.sdr != before.sdr


def test_only_the_controls_that_apply_are_shown(panel):
    def shown():
        return {name for name, c in panel.controls.items() if c.layout.display != "none"}

    assert not {"beta", "noise_alpha", "noise_level"} & shown()
    panel.set(divergence="beta", noise="stft")
    assert {"beta", "noise_alpha", "noise_level"} <= shown() and "fraction" not in shown()
    panel.controls["divergence"].value = "cauchy"
    assert panel.wait(30).settings.update == "me"


def test_an_error_keeps_the_last_result_and_clears_on_the_next(panel):
    good = panel.result
    panel.set(duration=0.1)
    with pytest.warns(UserWarning, match="shorter than one window"):
        assert panel.wait(30) is None
    assert panel.result is good and "shorter than one window" in panel.error
    panel.set(duration=2)
    assert panel.wait(30).clean.duration == 2 and not panel.error


def test_pause_step_reset():
    shown = []
    runner = Runner(explorer.steps, lambda f, state: shown.append((f.step, state)), print, True)
    runner.paused = True
    runner.submit(explorer.Settings(**QUICK))
    for command in ["step", "step", "reset", "run"]:
        runner.command(command)
    assert shown[:4] == [(1, "paused"), (2, "paused"), (3, "paused"), (1, "paused")]
    assert shown[-1] == (20, "done")


def test_the_synchronous_mode_is_done_on_return_and_takes_a_sound():
    sound = lab.scene("song", 8000)
    result = lab.panels.explorer(synchronous=True, sound=sound, sr=8000, **QUICK).result
    assert result.step == 20 and lab.sdr(sound.samples[:8000], result.clean.samples) > 100


def test_saved_data_has_its_version_and_needs_no_pickle(panel):
    saved = np.load(io.BytesIO(panel.downloads.file("data", "")[1]), allow_pickle=False)
    assert saved["format_version"] == 1 and (saved["W"] == panel.result.fit.W).all()


def test_a_served_folder_cannot_be_left(panel, tmp_path, monkeypatch):
    (tmp_path / "served").mkdir()
    for path in ("served/in.wav", "out.wav"):
        lab.save(tmp_path / path, lab.scene("guitar", 8000))
    (tmp_path / "served/link.wav").symlink_to(tmp_path / "out.wav")
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "served"))
    for path in ("../out.wav", tmp_path / "out.wav", "link.wav"):
        panel.set(sound=path)
        assert "outside the folder" in panel.error
    panel.set(sound="in.wav")
    assert panel.wait(30).clean.name.startswith("in.wav") and not panel.error


@pytest.mark.parametrize("name", ["../../up.wav", "..", "a\0b", "é" * 400 + ".wav"])
def test_an_uploads_name_cannot_choose_its_place(name):
    path = files.new_upload(name)
    path.write_bytes(b"x")
    assert files.is_upload(str(path.resolve())) and path.parent.name.isdigit()


def test_a_wrong_preset_is_named():
    with pytest.raises(ValueError, match="'rank'"):
        lab.panels.explorer(rnak=3)


LEAVING = """
import threading, time
from lab.panels.live.runner import Runner

def steps(settings):
    began.set()
    time.sleep(0.5)
    print("step ended")
    yield

began = threading.Event()
Runner(steps, print, print).submit("settings")
began.wait()
"""


def test_python_exits_between_steps_and_not_inside_one():
    assert subprocess.check_output([sys.executable, "-c", LEAVING], text=True) == "step ended\n"
