"""`interact`, with functions as newcomers write them."""

import io
import threading
from dataclasses import dataclass
from functools import partial
from itertools import count

import matplotlib.pyplot as plt
import numpy as np
import pytest
from IPython.display import Audio
from scipy.signal import medfilt

import lab
from lab.core import readable
from lab.experiments import explorer
from lab.experiments.base.frames import Frame
from lab.experiments.base.settings import BaseSettings, slider
from lab.panels.app import interact as module
from lab.plots.spec.view import View

RATE = 8000


@pytest.fixture
def interact():
    made = []

    def opened(function, /, **keywords):
        made.append(lab.panels.interact(function, **keywords))
        return made[-1]

    yield opened
    for panel in made:
        panel.close()


def kinds(panel):
    return {plot.title: type(plot).__name__ for row in panel.screen.shown.view.rows for plot in row}


def reproduced(panel, **names):
    exec(panel.python(), names)
    return names["result"]


def sine(pitch):
    return 0.3 * np.sin(2 * np.pi * pitch * np.arange(RATE // 2) / RATE)


def median(noisy, k=3):
    return medfilt(noisy.samples, k)


def test_a_sound_can_be_heard_pinned_saved_and_reproduced(interact):
    def tone(pitch=440, gain=1.0):
        return {"Tone": lab.Sound(gain * sine(pitch), RATE), "Pitch": pitch}

    panel = interact(tone, pitch=(100, 1000), show=["pitch"], title="Mine")
    panel.wait()
    panel.pin()
    panel.set(pitch=200)
    assert np.array_equal(panel.wait().tracks()["Tone"](), sine(200))
    assert len(panel.stage.audio["tracks"]) == 2
    assert panel.stage.title == "Mine" and panel.controls["gain"].layout.display == "none"
    assert np.array_equal(np.load(io.BytesIO(panel.downloads.file("data")[1]))["Tone"], sine(200))
    assert panel.downloads.file("wav", "Tone")[1].startswith(b"RIFF")
    assert np.array_equal(reproduced(panel)["Tone"].samples, sine(200))
    rows = panel.sweep({"pitch": [100, 300]}, 1).wait().rows
    assert [row["score"] for row in rows] == [100, 300]


def test_what_is_printed_and_plotted_is_in_the_panel_and_its_still(interact, capsys):
    def chatty(slope=1.0):
        print("The slope is <b>", slope)
        plt.plot([0, slope])
        return Audio(sine(440), rate=RATE)

    mine = plt.figure()
    panel = interact(chatty)
    assert panel.wait().things["Printed"] == "The slope is <b> 1.0"
    assert kinds(panel) == {"Sound": "Picture", "Figure": "Drawing", "Printed": "TextTable"}
    assert plt.gcf() is mine and not mine.axes
    plt.close(mine)
    print("A cell's own")
    assert capsys.readouterr().out == "A cell's own\n"
    (still,) = panel.autosave.stills(lambda: None)
    assert "The slope is &lt;b&gt;" in still and "<audio" in still and "<img" in still


def test_a_method_is_scored_beside_doing_nothing(interact):
    panel = interact(median, k=(1, 9, 2), duration=1)
    result = panel.wait()
    assert result.sdr > result.baseline
    assert np.array_equal(reproduced(panel), result.estimate)
    panel.set(k=1)
    assert panel.wait().sdr == pytest.approx(result.baseline)


def test_an_error_names_the_line_and_the_last_result_stays(interact):
    panel = interact(lambda k: 6 // k, k=(0, 6))
    panel.wait()
    panel.set(k=0)
    with pytest.warns(UserWarning, match="ZeroDivisionError: .* line .*6 // k"):
        panel.wait()
    assert panel.result.value == 2
    panel.set(k=1)
    assert panel.wait().value == 6 and not panel.error


@pytest.mark.parametrize(("value", "note"), [(None, "nothing to show"), ({"a": {1}}, "type set")])
def test_what_cannot_be_shown_is_named(interact, value, note):
    panel = interact(lambda: value)
    panel.wait()
    assert note in panel.stage.scene["notes"]


def test_a_slow_function_is_shown_to_work_and_the_last_change_wins(interact):
    began, may_end, calls = threading.Event(), threading.Event(), []

    def slow(k=1):
        calls.append(k)
        if k == 2:
            began.set()
            may_end.wait(30)
        return k

    panel = interact(slow, k=(1, 9))
    panel.wait()
    panel.set(k=2)
    assert began.wait(30) and panel.stage.status["waiting"]
    for k in (3, 4, 5):
        panel.set(k=k)
    may_end.set()
    assert panel.wait().value == 5 and calls == [1, 2, 5]
    assert panel.stage.status["state"] == "done"


def endless(start=0):
    x = np.full(3, float(start))
    for _ in count():
        x += 1
        yield x


def test_an_endless_generator_pauses_steps_and_starts_again(interact, monkeypatch):
    monkeypatch.setattr(module, "PAUSE_EVERY", 20)
    panel = interact(endless, start=(0, 100))
    kept = panel.wait()
    assert kept.step == panel.paused_step == 20
    assert reproduced(panel)[0] == 20
    panel.handlers["command"]("step")
    assert panel.wait().things["Series"].y[0] == 21 and kept.things["Series"].y[0] == 20
    panel.set(start=100)
    assert panel.wait().value[0] == 120


def test_an_endless_generator_does_not_hold_up_an_export(interact, monkeypatch):
    monkeypatch.setattr(module, "PAUSE_EVERY", 10**12)
    monkeypatch.setattr(module, "PATIENCE", 0.05)
    panel = interact(lambda: (f"Step {step}" for step in count()))
    panel.autosave.finish()
    assert "stopped at step" in panel.autosave.stills(lambda: None)[0]


def test_a_function_cannot_change_what_it_is_given(interact):
    def louder(x, voice, gain=2):
        x *= gain
        voice.samples[:] *= gain
        return x.max()

    x, voice = np.ones(300), lab.Sound(sine(440), RATE)
    panel = interact(louder, x=x, voice=voice)
    panel.wait()
    panel.set(gain=3)
    assert panel.wait().value == 3 and x.max() == 1
    assert np.array_equal(panel.result.tracks()["Input"](), sine(440))


@pytest.mark.parametrize("first", ["", "noisy"])
def test_parameters_may_have_the_names_of_settings_and_options(interact, first):
    names = "sr seed duration title height inverse values sound show self score offset".split()
    total = " + ".join(names)
    value = f"(noisy.samples, {total})" if first else total
    function = eval(f"lambda {', '.join(filter(None, [first, *names]))}: {value}")
    panel = interact(function, **dict.fromkeys(names, (0, 2)))
    panel.set(**dict.fromkeys(names, 2))
    assert 2 * len(names) in panel.wait().of_kind(float).values()
    if not first:
        rows = panel.sweep({"values": [0, 1]}, 1).wait().rows
        assert [row["score"] for row in rows] == [22, 23]


def test_python_finds_a_lambda_among_others_and_the_parts_of_a_partial(interact):
    def line(x, slope, shift=0):
        return slope * x + shift

    functions = [lambda x: x + 1, lambda x: 5 * x, (lambda: lambda x: -x)(), partial(line, slope=7)]
    for function, expected in zip(functions, [3, 10, -2, 14], strict=True):
        panel = interact(function, x=(0, 4))
        assert panel.wait().value == reproduced(panel) == expected


def test_a_served_notebook_sends_no_source(interact, monkeypatch):
    monkeypatch.setattr(readable, "in_force", lambda: True)
    panel = interact(lambda x: x + 1234, x=(0, 4))
    panel.wait()
    assert "1234" not in panel.python()


def test_a_fit_beside_its_sound_has_components_that_add_up_to_it(interact):
    sound = lab.Sound(np.r_[sine(300), sine(700)], RATE)
    X = np.abs(lab.stft(sound))
    live = interact(lambda sound, rank=2: lab.nmf_steps(X, rank, n_iter=5), sound=sound)
    heard = lab.panels.listen(lab.nmf(X, 2, n_iter=5), sound)
    for panel in (live, heard):
        tracks = panel.wait().tracks()
        assert "Factorisation" in kinds(panel).values()
        total = tracks["Component 1"]() + tracks["Component 2"]()
        assert np.allclose(total, sound.samples, atol=1e-4)
        panel.handlers["edit"](action="solo", index=0)
        assert np.allclose(panel.wait().tracks()["Mix"](), tracks["Component 1"]())
    assert isinstance(reproduced(live, X=X, sound=sound), lab.Fit)
    heard.close()


def test_a_panel_written_by_hand_has_python_a_sweep_a_title_and_its_errors():
    @dataclass(frozen=True, kw_only=True)
    class Settings(BaseSettings):
        k: int = slider(2, "k", "The divisor", (0, 6, 1))

    @dataclass(frozen=True, kw_only=True)
    class Quotient(Frame):
        score: float = 0
        score_label = "Quotient"

    def steps(settings):
        yield Quotient(settings=settings, step=1, total=1, score=6 // settings.k)

    panel = lab.panels.Panel("own", Settings, steps, lambda frame: View([], []), title="Mine")
    assert panel.wait().score == reproduced(panel, Settings=Settings, steps=steps).score == 3
    assert panel.stage.title == "Mine" and panel.stage.sweep_form
    assert [row["score"] for row in panel.sweep({"k": [1, 3]}, 1).wait().rows] == [6, 2]
    panel.set(k=0)
    with pytest.warns(UserWarning, match="ZeroDivisionError.*6 // settings.k"):
        panel.wait()
    panel.close()


@dataclass(frozen=True)
class OwnT(lab.Divergence):
    nu: float = 2.0
    power, bound = 2, (1, 1)

    def cost(self, x, v):
        return np.log(v) + (1 + self.nu / 2) * np.log(1 + 2 * x**2 / (self.nu * v))

    def halves(self, x, v):
        return (2 + self.nu) * x**2 / (v * (self.nu * v + 2 * x**2)), 1 / v


def test_a_dataclass_divergence_has_a_slider_and_a_sweep_varies_it():
    small = {"duration": 1, "n_iter": 5, "rank": 3}
    panel = lab.panels.explorer(divergence=OwnT(), **small)
    panel.set(nu=8)
    assert panel.wait().fit.divergence == OwnT(8) and panel.controls["nu"].layout.display is None
    assert reproduced(panel, OwnT=OwnT).fit.divergence == OwnT(8)
    panel.close()
    rows = lab.explore(explorer.Settings(divergence=OwnT(), **small), {"nu": [1, 100]}, 1).rows
    alone = [explorer.run(explorer.Settings(divergence=OwnT(nu), **small)) for nu in (1, 100)]
    assert [row["score"] for row in rows] == pytest.approx([each.score for each in alone])
    assert rows[0]["score"] != rows[1]["score"]
