"""The Restore panel without a page."""

import threading

import numpy as np
import pytest

import lab
from lab.audio.damage import damaged
from lab.experiments import restore
from lab.panels.app.whole_file import WholeFile
from lab.panels.inputs import quota
from lab.plots.restore import NEXT, PREVIOUS, ZOOM_IN, view
from lab.plots.spec.view import Axis, Bands

SR = 12000  # not a rate on the menu


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """A second of noise alone, then music; in stereo, with clicks and hiss."""
    x = np.r_[np.zeros(SR), lab.scene("song", SR).samples[: 3 * SR]]
    x = damaged(np.array([x, 0.6 * x]), SR, "record")
    path = tmp_path_factory.mktemp("restore") / "record.wav"
    lab.save(path, 0.9 * x / np.abs(x).max(), SR)
    return path


def test_a_record_is_taken_as_it_is_and_treated_as_lab_restore_does(record):
    options = {"hum": False, "hiss": True, "noise_span": (0, 0.8)}
    panel = lab.panels.restore(record, hiss_strength=1.5, synchronous=True, **options)
    sound = lab.load(record, mono=False)
    expected = lab.restore(sound, strength={"hiss": 1.5}, **options)
    assert panel.result.sr == SR and np.isnan(panel.result.score)
    assert list(panel.result.tracks()) == ["Input", "Restored", "Removed"]
    assert np.array_equal(panel.result.tracks()["Input"](), sound.samples)
    assert np.array_equal(panel.result.restored.samples, expected.samples)

    panel.set(offset=2, duration=1)  # the span is now outside the excerpt, and so is most sound
    assert not panel.error
    panel.whole_file.start("wav")
    whole = lab.load(panel.whole_file._job.result, mono=False)
    assert whole.sr == SR and lab.sdr(expected.samples.ravel(), whole.samples.ravel()) > 80
    panel.close()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"noise_span": "soon"}, "such as 0-1.5"),
        ({"noise_span": "2-1"}, "such as 0-1.5"),
        ({"noise_span": "90-91", "noise": "none"}, "noise-only span cannot be used"),
        ({"noise_span": "2-3", "duration": 1}, "outside the excerpt"),
    ],
)
def test_a_bad_span_is_explained(record, changes, said):
    with pytest.raises(ValueError, match=said):
        restore.run(restore.Settings(sound=record, **changes))


def test_the_close_up_steps_through_the_clicks_without_computing_again():
    panel = lab.panels.restore(noise="clicks", duration=1, synchronous=True)
    restored, count = panel.result.restored, len(panel.result.events)
    largest = np.abs(restored.removed).argmax() / restored.sr
    assert panel.result.chosen.start <= largest < panel.result.chosen.stop
    panel.set(event=1)
    for action, number in [(PREVIOUS, count), (NEXT, 1), (NEXT, 2), (ZOOM_IN, 2)]:
        panel.handlers["edit"](**{"action": action})
        assert panel.result.chosen.number == number
    (start, stop), event = view(panel.result).zoom, panel.result.chosen
    assert start < event.start < event.stop < stop < start + 0.1
    assert panel.result.restored is restored
    panel.close()


def test_a_sweep_of_a_strength_starts_from_doing_nothing():
    others = dict.fromkeys(["hiss", "hum", "clipping", "dropouts", "impulses"], "off")
    settings = restore.Settings(noise="clicks", duration=1, **others)
    none, usual = (
        row["score"] for row in lab.explore(settings, {"clicks_strength": [0, 1]}, 1).rows
    )
    assert none == pytest.approx(12) == restore.run(settings).baseline and usual > 18


def test_marks_are_joined_from_afar_and_cut_to_the_zoom():
    marks = Bands("red", np.array([[1, 1.001], [1.002, 1.003], [5, 6]]), 0.9, 1)
    assert np.allclose(marks.boxes(Axis(0, 10)), [[0.1, 0.1003, 0.9, 1], [0.5, 0.6, 0.9, 1]])
    assert len(marks.boxes(Axis(1, 1.01))) == 2 and marks.boxes(Axis(2, 3)) == []
    assert marks.boxes(Axis(5.2, 5.4)) == [[0, 1, 0.9, 1]]


def test_cancelling_stops_the_work_and_a_file_over_the_quota_is_refused(record, monkeypatch):
    begun, go_on, reached = threading.Event(), threading.Event(), []

    def work(source, target, say, progress):
        progress(0.25)
        begun.set()
        go_on.wait(30)
        progress(0.5)
        reached.append(target)

    whole = WholeFile("Copy", "copied", lambda: work)
    whole.source = str(record)
    whole.start("wav")
    assert begun.wait(30) and whole.status["done"] == 0.25 and whole.in_use() == [str(record)]
    whole.cancel()
    go_on.set()
    whole.wait(30)
    assert whole.status == {"state": "idle"} and not reached

    monkeypatch.setenv(quota.VARIABLE, "0.1")
    whole.start("wav")
    whole.wait(30)
    assert "0.4 MB, over the quota of 0.1 MB" in whole.status["text"] and not reached
