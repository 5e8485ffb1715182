"""A download, an error and a control say only what is true of the present settings."""

import zipfile
from contextlib import closing

import numpy as np
import pytest

import lab
from lab.experiments import explorer, separate


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A mixture and its two stems."""
    folder, scene = tmp_path_factory.mktemp("stems"), lab.scene("clarinet-drum", sr=8000)
    paths = []
    for name, samples in ({"Mixture": scene.samples} | dict(scene.stems)).items():
        paths.append(str(folder / f"{name}.wav"))
        lab.save(paths[-1], samples[:12000], 8000)
    return paths


def test_a_whole_file_is_out_of_date_after_a_correction_until_it_is_made_again(files):
    with closing(lab.panels.separate(files[0], rank=4, n_iter=5, synchronous=True)) as panel:
        whole = panel.whole_file
        whole.start("wav")
        panel.set(solo="1")
        assert whole.status["state"] == "done" and not whole.outdated
        panel.set(strokes="A 0.2-0.5")
        assert whole.outdated
        panel.set(strokes="")
        assert not whole.outdated
        panel.set(strokes="A 0.2-0.5")
        whole.start("wav")
        assert whole.status["state"] == "done" and not whole.outdated


def test_the_error_of_a_whole_file_goes_when_its_field_is_mended(files):
    with closing(lab.panels.separate(files[0], rank=4, n_iter=5, synchronous=True)) as panel:
        panel.controls["strokes"].value = "nonsense"
        panel.whole_file._receive(None, {"kind": "start", "ending": "wav", "ticket": "1"}, [])
        assert "strokes" in panel.whole_file.status["text"]
        panel.controls["strokes"].value = ""
        assert panel.whole_file.status == {"state": "idle"}


def test_the_whole_file_of_a_paused_fit_is_that_of_so_few_iterations(files):
    def stems(panel):
        panel.whole_file.start("wav")
        with zipfile.ZipFile(panel.whole_file._job.result) as archive:
            return [lab.load(archive.read(name)).samples for name in archive.namelist()]

    with closing(lab.panels.separate(files[0], rank=4, n_iter=9, synchronous=True)) as panel:
        finished = stems(panel)
        panel.resume(2)
        assert panel.whole_file.outdated
        paused = stems(panel)
        panel.set(n_iter=2)
        np.testing.assert_array_equal(paused, stems(panel))
        assert not np.allclose(paused, finished)


def test_the_refusal_of_a_microphone_goes_when_it_records(files):
    with closing(lab.panels.separate(files[0], rank=2, n_iter=2, synchronous=True)) as panel:
        upload = panel.controls["stems"].upload
        upload._receive(None, {"refused": "NotAllowedError"}, [])
        assert "denied" in panel.error
        upload._receive(None, {"recording": True}, [])
        assert not panel.error


def test_a_mixture_that_comes_with_its_stems_is_left_out(files):
    with_it, without = (separate.Settings(stems=each).mixture() for each in (files, files[1:]))
    assert list(with_it.references) == list(without.references)
    assert (with_it.samples == without.samples).all()


def test_a_sweep_that_can_have_no_score_is_refused(files):
    as_it_is = explorer.Settings(sound=files[0], noise="none", rank=2, n_iter=2)
    with pytest.raises(ValueError, match="Add some damage"):
        lab.explore(as_it_is, {"rank": [2, 3]})
    with pytest.raises(ValueError, match="Give its stems"):
        lab.explore(separate.Settings(stems=files[:1]), {"rank": [2, 3]})
    assert len(lab.explore(as_it_is, {"noise": ["none", "stft"]}).rows) == 2


def test_an_empty_end_of_a_sweep_is_named():
    with closing(lab.panels.explorer(duration=0.5, n_iter=2, synchronous=True)) as panel:
        axes = [{"name": "noise_level", "low": None, "high": 0}]
        panel._receive(None, {"kind": "sweep", "action": "start", "axes": axes, "seeds": 1}, [])
        assert panel.error.startswith("Give a number for each end of the range of Level")


def test_the_source_shown_is_one_of_the_stems(files):
    with closing(lab.panels.wiener(files[1:], synchronous=True)) as panel:
        panel.controls["shown"].value = 5
        assert panel.settings.shown == panel.controls["shown"].max == 2
        panel.set(stems=[*files[1:], files[1]], shown=3)
        assert panel.settings.shown == panel.controls["shown"].max == 3
