import base64
import io
import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from IPython.core.formatters import DisplayFormatter

import lab
from lab.audio.preview import audible, mp3_bytes
from lab.experiments import wiener
from lab.experiments.base.frames import Frame

TONE = np.sin(2 * np.pi * 440 * np.arange(8000) / 8000)
X = np.random.default_rng(0).gamma(2, size=(30, 40))


def played(card):
    data = re.search(r'data:audio/mpeg;base64,([^"]+)', card)[1]
    return soundfile.read(io.BytesIO(base64.b64decode(data)), always_2d=True)


@pytest.mark.parametrize("sr", [1000, 11025, 44100, 96000])
def test_an_mp3_keeps_pitch_and_length_at_any_rate(sr):
    tone = np.sin(2 * np.pi * 220 * np.arange(sr) / sr)
    y, rate = soundfile.read(io.BytesIO(mp3_bytes(audible(tone, sr), sr)))
    assert len(y) == rate
    assert np.abs(np.fft.rfft(y)).argmax() == 220


def test_a_sound_plays_at_a_safe_level_and_only_when_asked():
    card = lab.Sound(1e4 * TONE + 1e9 * (np.arange(8000) == 4000), 8000)._repr_html_()
    y, _ = played(card)
    assert np.abs(y).max() < 0.6
    assert np.quantile(np.abs(y), 0.95) == pytest.approx(0.1, rel=0.15)
    assert "autoplay" not in card


def test_a_long_sound_is_cut_and_says_so():
    card = lab.Sound(np.tile(TONE, 300), 8000)._repr_html_()
    y, rate = played(card)
    assert len(y) == 60 * rate and len(card) < 1e6
    assert "first 60 s" in card and "300.00 s" in card


@pytest.mark.parametrize(
    ("samples", "said"),
    [
        (np.zeros(800), "silent"),
        (np.ones(1), "mono"),
        (1e-320 * TONE, "mono"),
        (np.r_[TONE, np.nan, np.inf], "NaN or infinite (2)"),
        (np.full(100, np.nan), "silent"),
        (np.tile(TONE, (6, 1)), "played as one"),
        (np.array([TONE, -TONE], np.float32), "stereo"),
    ],
)
def test_odd_sounds_show(samples, said):
    sound = lab.Sound(samples, 8000)
    card = sound._repr_html_()
    assert said in card and "<img" in card
    assert played(card)[0].any() == (said != "silent")
    assert sound.plot().axes


def test_names_and_notes_stay_text():
    card = lab.Sound(TONE, 8000, "<b>$x$\udcff", ("<i>&",))._repr_html_()
    assert "&lt;b&gt;" in card and "&lt;i&gt;&amp;" in card and "$x$" not in card
    assert b"<b>" not in card.encode()


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: lab.nmf(X, 3, "levy", 5), "Lévy"),
        (lambda: lab.nmf(0 * X, 1, "kl", 1), "30 × 1"),
        (lambda: lab.nmf2d(X, rank=2, time_shifts=3, pitch_shifts=4, n_iter=2), "30 × 2 × 3"),
        (lambda: lab.rpca(X - 2), "30 × 40"),
        (lambda: lab.repair(X, 2), "Outliers"),
        (lambda: lab.inpaint([TONE, TONE], 8000, np.arange(8000) // 9 == 50), "9 samples"),
        (lambda: lab.denoise([TONE, TONE], n_iter=3), "2 × 8,000"),
        (lambda: lab.restore([TONE, TONE], 8000, hum=False), "Switched off."),
        (lambda: lab.corrupt(TONE, "none"), "&gt; 150 dB"),
        (lambda: lab.bss_eval([TONE, 0 * TONE], [TONE, TONE], 4), "n/a"),
        (lambda: lab.stable.fit(lab.stable.sample(1.5, size=30, seed=0)), "Location"),
        (lambda: wiener.run(wiener.Settings(duration=1)), "α-Wiener filter"),
    ],
)
def test_a_result_has_a_summary_and_a_figure(make, said):
    result, formatter = make(), DisplayFormatter()
    shown, _ = formatter.format(result)
    assert said in shown["text/html"] and len(shown["text/plain"]) < 400
    assert "image/png" in formatter.format(result.plot())[0]


def test_scores_and_alpha_are_still_a_tuple_and_a_number():
    scores = lab.bss_eval(TONE, TONE, 4)
    assert isinstance(scores, tuple) and scores._fields == ("sdr", "sir", "sar")
    alpha = pickle.loads(pickle.dumps(lab.estimate_alpha(X, 1)))
    assert json.loads(json.dumps(alpha)) == float(repr(alpha)) == alpha.rounds[-1]
    assert f"{alpha:.2f}" in alpha._repr_html_() and alpha.plot().axes


def test_a_frame_of_no_subject_shows_as_text():
    frame = Frame(settings=None, step=1, total=2)
    assert list(DisplayFormatter().format(frame)[0]) == ["text/plain"]
    with pytest.raises(ValueError, match="no figure"):
        frame.plot()


def test_matplotlib_is_loaded_late_and_pyplot_never():
    code = """
import sys, lab
fit = lab.nmf([[1, 2], [3, 4]], 1)
assert repr(fit) and "matplotlib" not in sys.modules
assert fit.plot()._repr_png_()[0].startswith(b"\\x89PNG")
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
