"""What a panel says, pins, offers and saves is true of its present result."""

import json
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pytest

import lab
from lab.core import perceptual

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
        take, name = panel.player.find("Pinned")
        assert (take.frame.tracks()[name]() == heard).all()
        tell(panel, "pin", track=track, toggle=True)
        assert pin_names(panel) == []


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
            lab.load(panel.downloads.file("wav", track)[1])
            for track in ("Clean", "Noisy", "Estimate")
        )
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
    take = lab.audio.writing.wav_bytes(lab.scene("guitar", 8000).samples[:8000], 8000)
    with closing(lab.panels.dashboard("explorer", sound="scene:song", **SMALL)) as board:
        first, second = board.current, board.show("repair", **SMALL)
        upload(first.controls["sound"], "recording-2.wav", take)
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
