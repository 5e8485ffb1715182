"""What a panel says, pins, offers and saves is true of its present result."""

import io
import json
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pytest

import lab
from lab.core import perceptual
from lab.plots.spec.view import Chart
from tests.panels.saved import unscaled

SMALL = {"duration": 1, "rank": 3, "n_iter": 4}


def tell(panel, kind, **details):
    panel._receive(None, {"kind": kind} | details, [])


def pin_names(panel):
    return [label for label, _ in panel.stage.scene["scores"] if label.startswith("Pinned")]


def upload(picker, name, content):
    about = {"name": name, "size": len(content), "index": 0, "offset": 0, "last": True}
    picker.upload._receive(None, about | {"id": 1}, [content])


def test_a_refusal_after_a_good_run_gives_no_old_result():
    with closing(lab.panels.matrix(np.ones((4, 4)), rank=1, n_iter=2)) as panel:
        first = panel.wait()
        panel.set(X="absent.csv")
        with pytest.warns(UserWarning, match="absent.csv"):
            assert panel.wait() is None
        assert panel.result is first
        assert panel.stage.status["refused"] and not panel.stage.status["files"]
        for what in ("data", "figure", *first.files()):
            with pytest.raises(ValueError, match=r"no result to save.*absent"):
                panel.downloads.file(what)
        panel.set(X=np.ones((4, 4)))
        assert list(panel.wait().files()) == panel.stage.status["files"] != []
        assert not panel.stage.status["refused"]


def test_a_divergence_that_was_changed_in_place_is_fitted_again():
    @dataclass
    class Power(lab.Divergence):
        beta: float
        __hash__ = object.__hash__

        def cost(self, x, v):
            return lab.Beta(self.beta).cost(x, v)

        def halves(self, x, v):
            return lab.Beta(self.beta).halves(x, v)

        bound = (2, 0)

    mine = Power(1.0)
    with closing(lab.panels.explorer(divergence=mine, **SMALL)) as panel:
        first = panel.wait().fit.W
        mine.beta = 2.0
        panel.set(divergence=mine)
        assert not np.allclose(panel.wait().fit.W, first)


def test_a_corrected_table_keeps_how_it_is_read_and_is_read_afresh(tmp_path):
    rows = "id,a,b\n1,2,3\n2,4,{}\n3,6,9\n"
    with closing(lab.panels.matrix(rank=1, n_iter=2, synchronous=True)) as panel:
        picker = panel.controls["X"]
        upload(picker, "t.csv", rows.format(6).encode())
        panel.set(label_columns="id", divergence="kl")
        upload(picker, "t.csv", rows.format(7).encode())
        assert (panel.settings.label_columns, panel.settings.divergence) == ("id", "kl")
        assert panel.wait().X[1, 1] == 7
        picker.path.value = str(path := tmp_path / "t.csv")
        assert panel.error
        path.write_text(rows.format(8))
        picker.path.value = str(path)
        assert panel.wait().X[1, 1] == 8


def test_what_is_heard_is_pinned_and_named_with_its_alpha():
    with closing(lab.panels.wiener("scene:clarinet-drum", duration=0.5, filter_alpha=1.2)) as panel:
        track = list(panel.wait().tracks())[2]
        heard = panel.result.tracks()[track]()
        tell(panel, "pin", track=track, toggle=True)
        assert pin_names(panel) == [f"Pinned: {track}, α = 1.2"]
        rendered, name = panel.player.find("Pinned")
        assert (rendered.frame.tracks()[name]() == heard).all()
        tell(panel, "pin", track=track, toggle=True)
        assert pin_names(panel) == []


@pytest.mark.parametrize("track", ["Model", "KL NMF"])
def test_a_pin_of_another_estimate_has_its_sound_picture_and_score(track):
    chosen = SMALL | {"compare": True, "noise": "stft", "synchronous": True}
    with closing(lab.panels.dashboard("explorer", **chosen)) as board:
        panel, result = board.current, board.current.result
        tell(panel, "pin", track=track, toggle=True)
        text = board.export()
        panel.pin(False)
        board.restore(text)
        rendered, name = panel.player.find("Pinned")
        np.testing.assert_allclose(rendered.frame.tracks()[name](), result.tracks()[track]())
        scores, [label] = dict(panel.stage.scene["scores"]), pin_names(panel)
        assert scores[label] == scores[f"{track} SDR"] != scores["Estimate SDR"]
        assert track.split()[0] in label
        view = panel.screen.pins.over(panel.screen.shown)
        assert label in [plot.title for plot in view.rows[1]]


PAUSED = {
    "explorer": SMALL,
    "explorer kl": SMALL | {"divergence": "kl"},
    "explorer rpca": SMALL | {"divergence": "rpca"},
    "explorer waveform": SMALL | {"noise": "waveform"},
    "explorer compare": SMALL | {"compare": True},
    "separate": SMALL,
    "denoise": {"duration": 0.5, "n_iter": 6},
    "repair": SMALL,
    "matrix": {"rank": 2, "n_iter": 4},
    "laws": {},
}


@pytest.mark.parametrize("case", PAUSED)
def test_python_data_and_a_link_give_the_step_at_which_a_panel_is_paused(case):
    name, names = case.split()[0], {}
    with closing(lab.panels.dashboard(name, **PAUSED[case], synchronous=True)) as board:
        panel = board.current
        for command in ("reset", "step"):
            tell(panel, "command", name=command)
        shown, text = panel.result, board.export()
        assert shown.step < shown.total
        exec(panel.python(), names)
        saved = np.load(io.BytesIO(panel.downloads.file("data")[1]))
        assert json.loads(str(saved["settings"])).get("n_iter") == (
            names["settings"].values().get("n_iter")
        )
        assert saved.get("step", names["result"].total) == shown.step
        panel.carry_on()
        assert "step" not in json.loads(board.export())
        again = board.restore(text).result
        assert (again.step, panel.stage.status["state"]) == (shown.step, "paused")
        for result in (names["result"], again):
            np.testing.assert_equal(result.arrays(), shown.arrays())
        panel.set(seed=5)
        assert panel.result.step == panel.result.total


def test_a_link_pauses_a_threaded_run_but_not_one_that_was_only_out_of_sight():
    with closing(lab.panels.dashboard("explorer", **SMALL)) as board:
        panel = board.current
        panel.wait()
        panel.go_to(2)
        text = board.export()
        panel.set(n_iter=2000)
        board.show("laws")
        assert panel.wait().step < 2000 and panel.paused_step is None
        assert board.restore(text).wait().step == 2 == panel.paused_step


def test_pins_keep_one_colour_and_are_told_apart_among_many_differences():
    with closing(lab.panels.explorer(divergence="kl", synchronous=True, **SMALL)) as panel:
        many = {"duration": 0.5, "sr": 16000, "noise": "stft", "rank": 2, "n_iter": 3}
        for changes in ({}, many | {"divergence": "cauchy"}, {"seed": 1}, {"divergence": "is"}):
            panel.set(**changes)
            panel.pin()
        names = [name.partition(": ")[2] for name in pin_names(panel)]
        assert [name.split(",")[0] for name in names] == ["KL", "Cauchy", "Cauchy", "IS"]
        assert "Seed 0" in names[1] and "Seed 1" in names[2]
        view = panel.screen.pins.over(panel.screen.shown)
        charts = [plot for row in view.rows for plot in row if isinstance(plot, Chart)]
        lines = [line for chart in charts for line in chart.lines if line.label.startswith("pin")]
        assert len(lines) > 4
        assert len({(line.label, line.colour) for line in lines}) == 4
        assert len({line.colour for line in lines}) == 4


def test_pins_are_named_by_what_differs_between_them_and_travel_in_a_link():
    with closing(lab.panels.dashboard("explorer", **SMALL)) as board:
        panel = board.current
        for divergence in ("kl", "cauchy", "levy"):
            panel.set(divergence=divergence)
            panel.wait()
            panel.pin()
        panel.set(duration=0.5, noise="stft", rank=2, n_iter=3, seed=1)
        panel.wait()
        assert pin_names(panel) == ["Pinned: KL", "Pinned 2: Cauchy", "Pinned 3: Lévy"]
        text, scores = board.export(), panel.stage.scene["scores"]
    with closing(lab.panels.dashboard("laws", synchronous=True)) as later:
        later.restore(text).wait()
        assert later.current.stage.scene["scores"] == scores
        with pytest.raises(ValueError, match="pins"):
            later.restore(json.dumps(json.loads(text) | {"pins": [3]}))


def test_an_error_goes_with_its_cause_and_a_try_runs():
    with closing(lab.panels.dashboard("explorer", **SMALL)) as board:
        panel, axes = board.current, [{"name": "rank", "low": 1, "high": 2}]
        tell(panel, "sweep", action="start", axes=axes, seeds=0)
        assert "seeds" in panel.error
        tell(panel, "sweep", action="start", axes=axes, seeds=1)
        assert not panel.error
        board._receive(None, {"kind": "restore", "text": "{"}, [])
        assert board._header.error
        panel.set(rank=2)
        assert not board._header.error
        tell(panel, "command", name="reset")
        board._receive(None, {"kind": "try", "index": 0}, [])
        assert panel.wait().step == panel.result.total


def test_a_download_measures_what_the_page_says_and_playback_adds_no_tone():
    with closing(lab.panels.explorer(divergence="kl", synchronous=True, **SMALL)) as panel:
        result = panel.wait()
        clean, noisy, estimate = (
            unscaled(*panel.downloads.file("wav", track))
            for track in ("Clean", "Noisy", "Estimate")
        )
        name, content = panel.downloads.file("wav", "Noisy")
        assert name.startswith("explorer-noisy-gain-") and np.abs(noisy.samples).max() > 1
        assert 0.89 < np.abs(lab.load(content).samples).max() <= 1
        assert panel.downloads.file("wav", "Clean")[0] == "explorer-clean.wav"
        assert lab.sdr(clean, noisy) == pytest.approx(result.baseline, abs=1e-3)
        assert lab.sdr(clean, estimate) == pytest.approx(result.sdr, abs=1e-3)
        assert np.abs(lab.load(panel.downloads.file("heard", "Noisy")[1]).samples).max() <= 0.5
    tone = np.sin(2 * np.pi * 3000 * np.arange(8000) / 8000) * np.hanning(8000)
    with closing(lab.panels.listen({"Tone": tone}, 8000)) as panel:
        spectrum = np.abs(np.fft.rfft(panel.screen.shown.heard("Tone", 48000)[0]))
        assert spectrum[4000:].max() < spectrum[3000] / 1e4


def test_only_what_can_work_is_offered(tmp_path, monkeypatch):
    lab.save(tmp_path / "high.wav", lab.scene("guitar", 96000).samples[:48000], 96000)
    with closing(lab.panels.restore(tmp_path / "high.wav")) as panel:
        assert panel.whole_file.endings == ["flac", "wav"]
    monkeypatch.setattr(perceptual, "available", lambda: False)
    with closing(lab.panels.wiener(duration=0.5, synchronous=True)) as panel:
        assert not panel.controls["stems"].upload.microphone
        assert "earing" not in str(panel.stage.scene["scores"])
        assert perceptual.HOW_TO_GET in str(panel.stage.guide["absent"])
    with closing(lab.panels.explorer(synchronous=True, **SMALL)) as panel:
        assert "label" not in panel.stage.hearing


def test_a_take_that_ends_in_another_tab_is_offered_and_stays_chosen():
    rendered = lab.audio.writing.wav_bytes(lab.scene("guitar", 8000).samples[:8000], 8000)
    with closing(lab.panels.dashboard("explorer", sound="scene:song", **SMALL)) as board:
        first, second = board.current, board.show("repair", **SMALL)
        upload(first.controls["sound"], "recording-2.wav", rendered)
        assert "recording-2.wav" in dict(second.controls["sound"].menu.options)
        assert board.show("explorer").settings.sound.endswith("recording-2.wav")


def test_a_reloaded_notebook_is_told_that_changes_are_not_saved():
    with closing(lab.panels.explorer(synchronous=True, **SMALL)) as panel:
        panel.autosave._outputs = (object(),)
        for page in ("first", "first"):
            tell(panel, "hello", page=page)
        assert not panel.stage.caution
        tell(panel, "hello", page="second")
        assert "no longer saves" in panel.stage.caution
        panel.autosave._outputs = ()
