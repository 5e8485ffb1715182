"""Panels take what people have in hand, and their help reads."""

import inspect
from dataclasses import dataclass, replace

import numpy as np
import pytest

import lab
from lab.experiments import SUBJECTS

QUICK = {"synchronous": True, "duration": 1.0, "n_iter": 3}


@dataclass
class Squares(lab.Divergence):
    weight: float = 1.0
    bound, degree = (2, -1), 2

    def cost(self, x, v):
        return self.weight * (x - v) ** 2 / 2

    def halves(self, x, v):
        return self.weight * x, self.weight * v


@pytest.mark.parametrize("name", SUBJECTS)
def test_a_panels_signature_and_help_name_every_setting(name):
    function, kind = getattr(lab.panels, name), getattr(lab.experiments, name).Settings
    parameters = inspect.signature(function).parameters
    assert name in dir(lab.panels) and "*" + "*" not in str(inspect.signature(function))
    for key, value in (kind().values() | kind.opening).items():
        assert parameters[key].default == value and f"\n{key}\n    " in function.__doc__


@pytest.mark.parametrize("name", ["explorer", "separate"])
def test_the_first_argument_is_a_path_a_sound_or_a_pair(tmp_path, name):
    samples = lab.scene("song", 8000).samples[:8000].astype(np.float32)
    lab.save(tmp_path / "a.wav", samples, 8000)
    givens = [tmp_path / "a.wav", lab.Sound(samples, 8000), (samples, 8000)]
    fits = [getattr(lab.panels, name)(given, **QUICK).wait().fit for given in givens]
    assert all(np.array_equal(fit.W, fits[0].W) for fit in fits[1:])
    with pytest.raises(ValueError, match="no sample rate"):
        getattr(lab.panels, name)(samples)


def test_a_divergence_of_ones_own_runs_and_stays_on_the_menu():
    panel = lab.panels.explorer(divergence=Squares(), **QUICK)
    assert panel.result.fit.divergence == Squares() and panel.result.method == "Squares"
    panel.set(divergence="Kullback-Leibler")
    assert panel.result.fit.divergence == lab.Beta(1)
    panel.controls["divergence"].label = "Squares"
    panel.set(divergence=Squares(2.0), rank=4)
    space = {"Squares": Squares}
    exec(panel.python(), space)
    assert space["result"].fit.costs[-1] == panel.result.fit.costs[-1]
    panel.set(divergence=lab.Stable(1.5))
    exec(panel.python(), space := {})
    assert space["result"].fit.divergence == lab.Stable(1.5)


@pytest.mark.parametrize(
    ("name", "presets"),
    [
        ("separate", {"divergence": Squares()}),
        ("voice", {"method": Squares()}),
        ("inpaint", {"method": "nmf2d", "divergence": Squares(), "duration": 4.0}),
    ],
)
def test_other_panels_take_a_divergence(name, presets):
    panel = getattr(lab.panels, name)(**QUICK | presets)
    assert not panel.error and panel.result.step == panel.result.total


def test_a_misspelt_keyword_gets_the_nearest_name():
    with pytest.raises(ValueError, match="Did you mean 'divergence'"):
        lab.panels.explorer(divergance="kl")
    with pytest.raises(ValueError, match=r"no setting 'n_components'\. Did you mean 'rank'"):
        lab.panels.matrix(n_components=3)


def test_a_sound_brings_its_stems_and_a_dict_names_them():
    song = lab.scene("song", 8000)
    named = {name: lab.Sound(stem, song.sr) for name, stem in song.stems.items()}
    for given in (song, named):
        result = lab.panels.separate(given, **QUICK).wait()
        assert list(result.mixture.references) == list(song.stems) and np.isfinite(result.score)
    changed = replace(song, samples=song.samples[::-1])  # no longer the sum of its stems
    assert np.isnan(lab.panels.separate(changed, **QUICK).wait().score)


def test_a_result_stands_for_its_samples():
    tone = lab.Sound(np.sin(np.arange(8000) / 3), 8000)
    assert not lab.panels.explorer(lab.restore(tone), hide="rank", **QUICK).error
    with pytest.raises(ValueError, match="result has no sample rate"):
        lab.panels.explorer(lab.corrupt(tone.samples))


def test_an_excerpt_is_named_once_and_a_playlists_still_keeps_its_components():
    sound = lab.course.recording(None, "guitar", 8000, 1)
    assert lab.panels.explorer(sound, **QUICK).result.clean.name.count("–") == 1
    playlist = lab.panels.listen({"Whole": sound, "Component 1": sound})
    playlist.wait(30)
    assert playlist.autosave.stills(lambda: None)[0].count("<audio") == 2
