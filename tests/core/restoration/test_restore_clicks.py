"""The treatment of clicks and crackle."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfiltfilt, square

import lab
from lab.audio.damage import damaged
from lab.core.restoration.treatments.clicks import Clicks

SR = 44100
T = np.arange(2 * SR) / SR


def sdr(clean, estimate):
    return 10 * np.log10(np.sum(clean**2) / np.sum((clean - estimate) ** 2))


def chord(rng, sr=SR):
    t = np.arange(2 * sr) / sr
    tones = sum(np.sin(2 * np.pi * hertz * t) for hertz in (196, 247, 294, 587, 988))
    return (tones + 0.01 * rng.standard_normal(len(t)))[None]


def strokes(rng):
    return (rng.standard_normal(len(T)) * np.exp(-(T % 0.25) / 0.02) + 0.1 * np.sin(900 * T))[None]


@pytest.mark.parametrize("sr", [8000, 44100, 96000])
def test_clicks_go_and_nothing_else_changes(rng, sr):
    x = chord(rng, sr)
    y = damaged(x, sr, "clicks")
    restored, spans = Clicks(sr).treat(y)
    assert sdr(x, restored) > 24
    for start, stop in spans:
        restored[:, start:stop] = y[:, start:stop]
    assert np.array_equal(restored, y)


def test_one_loud_click_goes_from_its_own_channel(rng):
    x = np.vstack([chord(rng), chord(rng), np.zeros(len(T))])
    y = x.copy()
    y[1, 30000:30002] += 3, -2
    clicks = Clicks(SR)
    restored, [(start, stop)] = clicks.treat(y)
    assert clicks.found
    assert start <= 30000 < stop < 30200
    assert np.abs(restored - x).max() < 0.1
    assert np.array_equal(restored[::2], x[::2])


def test_strokes_and_pulses_are_not_clicks(rng):
    vowel = lfilter([1], [1, -1.96, 0.975], np.arange(len(T)) % 551 == 0)
    struck = np.sin(6000 * (T % 0.125)) * np.exp(-(T % 0.125) / 0.1)
    for x in strokes(rng), struck[None], vowel[None], square(2 * np.pi * 55 * T)[None]:
        clicks = Clicks(SR)
        assert clicks.treat(x).samples is x
        assert not clicks.found


def test_strokes_are_spared_among_clicks(rng):
    x = strokes(rng)
    y = x.copy()
    y[0, np.rint(SR * (np.arange(8) / 4 + 0.15)).astype(int)] += 2
    restored, spans = Clicks(SR).treat(y)
    assert len(spans) == 8
    assert sdr(x, restored) > 50


def test_level_image_and_strength(rng):
    y = damaged(chord(rng), SR, "clicks")
    removed, gains = y - Clicks(SR).treat(y).samples, np.array([[1e-6], [-3e-7]])
    half = Clicks(SR, strength=0.5).treat(gains * y).samples
    np.testing.assert_allclose(half / gains, np.vstack([y - removed / 2] * 2), atol=1e-4)


def test_real_drums_are_left_alone_until_they_click(audio):
    x = lab.load(audio / "drums/percussion-1.flac", SR, True, 0, 4).samples[None].astype(float)
    assert Clicks(SR).treat(x).samples is x
    assert sdr(x, Clicks(SR).treat(damaged(x, SR, "clicks")).samples) > 22


def test_a_shellac_loses_its_clicks_and_keeps_its_music(audio):
    y = lab.load(audio / "noisy/shellac-1917.flac", 96000, False, 7, 1).samples.astype(float)
    restored = Clicks(96000).treat(y).samples
    treble, music = (
        sosfiltfilt(butter(4, hertz, kind, fs=96000, output="sos"), [y, restored])
        for hertz, kind in ((5000, "high"), (2000, "low"))
    )
    before, after = np.sum(np.abs(treble) > 15 * np.median(np.abs(treble[0])), axis=(1, 2))
    assert after < before / 5
    assert sdr(*music) > 20


def test_faint_clicks_do_not_cost_the_sound_its_own_knocks(rng):
    t = np.arange(len(T))
    loud = (t > SR) * lfilter([1], [1, -0.9], 0.02 * rng.standard_normal(len(t)))
    x = chord(rng) + loud
    x[0, 60000:60040] += 0.4 * 0.93 ** np.arange(40)  # a knock that barely stands out
    x[0, :SR] = sosfiltfilt(butter(2, 1500, fs=SR, output="sos"), x[0])[:SR]
    y = x.copy()
    y[0, 3000:40000:3000] += 0.02
    restored, spans = Clicks(SR).treat(y)
    assert len(spans) >= 13 and sdr(x, restored) > sdr(x, y)
    assert sdr(x, Clicks(SR, strength=1.01).treat(y).samples) < sdr(x, y)
