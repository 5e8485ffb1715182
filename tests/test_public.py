"""Every public name is pleasant to call: help that reads, kind errors, and Sounds for samples."""

import doctest
import inspect
import pickle
import re
from contextlib import closing

import numpy as np
import pytest

import lab
from lab.experiments import explorer

HOMES = [(home, name) for home in (lab, lab.stable) for name in home.__all__]
PUBLIC = [getattr(home, name) for home, name in [*HOMES, (lab.panels, "listen")]]
each_name = pytest.mark.parametrize(
    "thing", list(filter(callable, PUBLIC)), ids=lambda thing: thing.__name__
)


@each_name
def test_help_is_short_and_has_every_argument_and_an_example(thing):
    signature, text = inspect.signature(thing), inspect.getdoc(thing)
    assert len(str(signature)) <= 300
    assert not re.search(r"\*\w|ArrayLike|NDArray|ndarray|numpy\.", str(signature))
    section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    entries = re.findall(r"^(\w[\w, ]*) : \S.*\n    \S", section, re.M)
    assert [name for entry in entries for name in entry.split(", ")] == list(signature.parameters)
    # The examples themselves run as doctests.
    examples = doctest.DocTestParser().get_examples(text.partition("Examples\n--------\n")[2])
    assert thing.__name__.lower() in "".join(each.source for each in examples).lower()
    assert pickle.loads(pickle.dumps(thing)) is thing


@each_name
def test_a_misspelt_keyword_blames_the_call_and_gets_the_nearest_name(thing):
    for name in inspect.signature(thing).parameters:
        message = rf"^{thing.__name__}\(\) .* '{name}_'\. Did you mean '{name}'\?$"
        with pytest.raises(TypeError, match=message):
            thing(**{name + "_": 1})


def test_a_keyword_from_elsewhere_gets_ours_or_the_list():
    with pytest.raises(TypeError, match="Did you mean 'rank'"):
        lab.nmf(np.eye(3), n_components=2)
    with pytest.raises(TypeError, match="It takes samples, n_fft, hop_length"):
        lab.stft(np.ones(2000), center=False)


@pytest.fixture
def sound():
    samples = 0.5 * np.sin(np.arange(4000) / 3)
    samples[2000:2040] = 0
    return lab.Sound(samples, 8000)


@pytest.mark.parametrize(
    "call",
    [
        lambda x, *sr: lab.stft(x),
        lambda x, *sr: lab.denoise(x, n_iter=2).samples,
        lambda x, *sr: lab.inpaint(x, *sr, method="prediction").samples,
        lambda x, *sr: lab.find_dropouts(x, *sr),
        lambda x, *sr: lab.corrupt(x).samples,
        lambda x, *sr: lab.sdr(x, lab.corrupt(x)),
        lambda x, *sr: lab.si_sdr(lab.corrupt(x).samples, x),
        lambda x, *sr: lab.bss_eval([x], lab.corrupt(x), 8).sdr,
        lambda x, *sr: lab.Gabor(len(x) if sr else x, *sr).magnitudes(x),
    ],
)
def test_a_sound_gives_what_its_samples_give(call, sound):
    np.testing.assert_array_equal(call(sound), call(sound.samples, sound.sr))


def test_listen_takes_its_rate_from_a_sound(sound):
    for tracks in (sound, {"Array": sound.samples, "Sound": sound}):
        with closing(lab.panels.listen(tracks)) as panel:
            assert panel.result.sr == 8000


@pytest.mark.parametrize(
    "call",
    [
        lab.sdr,
        lab.si_sdr,
        lambda a, b: lab.bss_eval([a, b], [a, a]),
        lambda a, b: lab.inpaint(a, b.sr),
        lambda a, b: lab.find_dropouts(a, b.sr),
        lambda a, b: lab.Gabor(a).magnitudes(b),
        lambda a, b: lab.panels.listen({"A": a, "B": b}),
    ],
)
def test_rates_that_differ_are_refused(call, sound):
    with pytest.raises(ValueError, match=r"rates differ.*16000 Hz"):
        call(sound, lab.Sound(sound.samples, 16000))


def test_an_array_needs_its_rate(sound):
    with pytest.raises(ValueError, match="sr is missing"):
        lab.inpaint(sound.samples)


@pytest.mark.parametrize(
    ("other", "ours"), [("KL", "kl"), ("Lévy", "levy"), ("frobenius", "euclidean")]
)
def test_other_names_for_divergences_give_the_same_fit(other, ours):
    X = np.random.default_rng(0).random((8, 9))
    for fitted in (
        lambda name: lab.nmf(X, 2, name, 2).W,
        lambda name: lab.nmf2d(X, 1, 2, 2, name, n_iter=2).W,
        lambda name: lab.StableNMF(2, divergence=name, max_iter=2, random_state=0).fit_transform(X),
    ):
        np.testing.assert_array_equal(fitted(other), fitted(ours))


def test_settings_answer_a_misspelt_keyword_and_a_sound(sound):
    with pytest.raises(TypeError, match=r"'rnk'\. Did you mean 'rank'"):
        explorer.Settings(rnk=3)
    with pytest.raises(ValueError, match=r"lab\.save first"):
        explorer.Settings(sound=sound)
