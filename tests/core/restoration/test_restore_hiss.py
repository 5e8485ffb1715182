"""Hiss of any colour is measured and lowered, and clean sound is left alone."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import lab
from lab.core.restoration.treatments.hiss import Hiss
from lab.reproduce import clean_synths
from lab.reproduce.study import middle_part

SR = 22050
T = np.arange(5 * SR) / SR
PITCH = np.array([220.0, 277.2, 329.6, 246.9, 196.0])[T.astype(int)]
NOTES = sum(np.sin(2 * np.pi * k * PITCH * T) / k for k in range(1, 12)) * np.exp(-3 * (T % 1))


def coloured(slope, level):
    hertz = np.maximum(np.fft.rfftfreq(len(T), 1 / SR), 30)
    white = np.random.default_rng(1).standard_normal(len(T))
    noise = np.fft.irfft(np.fft.rfft(white) * hertz ** (-slope / 2))
    return noise * NOTES.std() / noise.std() * 10 ** (level / 20)


def treated(x, noise=None, **options):
    hiss, x = Hiss(SR, **options), np.atleast_2d(x)
    hiss.examine([x], noise)
    return hiss.treat(x).samples, hiss


@pytest.mark.parametrize("slope", [0, 1, 2])
@pytest.mark.parametrize("told", [False, True])
def test_hiss_is_measured_and_lowered(slope, told):
    noise = coloured(slope, -20)
    y, hiss = treated(NOTES + noise, noise[None, :SR] if told else None)
    assert hiss.measures["level"] == pytest.approx(-20, abs=2)
    assert np.std(y - NOTES) < 0.7 * noise.std()


def test_channels_share_one_gain_at_any_level():
    x = NOTES + coloured(1, -20)
    y = treated(1e-6 * np.array([x, -0.3 * x]))[0] / 1e-6
    assert np.allclose(y, np.outer([1, -0.3], treated(x)[0]), atol=1e-3)


def test_what_is_left_of_the_hiss_does_not_flicker():
    noise = coloured(0, -20)
    y = treated(np.r_[NOTES + noise, noise])[0][0, -4 * SR :]
    assert y.std() < 0.2 * noise.std()
    assert np.corrcoef(y, noise[-4 * SR :])[0, 1] > 0.97


@pytest.mark.parametrize("x", [NOTES, NOTES + coloured(1, -45), coloured(1, 0), T * 100 % 1 - 0.5])
def test_clean_sound_is_left_alone(x):
    assert np.array_equal(treated(x)[0][0], x)


def test_a_faint_floor_is_lowered_gently():
    x = NOTES + coloured(0, -31)
    assert 0 < np.std(treated(x)[0] - x) < 10 ** (-36 / 20) * x.std()


def band_power(x, sr, low, high):
    hertz = np.fft.rfftfreq(len(x), 1 / sr)
    return np.sum(np.abs(np.fft.rfft(x * np.hanning(len(x)))[(low < hertz) & (hertz < high)]) ** 2)


@pytest.mark.parametrize("edge", [7300, 11000, 15500, 19000])
@pytest.mark.parametrize("order", [8, 400])
def test_hiss_falls_right_up_to_the_edge_of_a_low_pass_filter(edge, order):
    sr, t = 44100, np.arange(4 * 44100) / 44100
    response = (1 + (np.fft.rfftfreq(len(t), 1 / sr) / edge).clip(0, 2) ** (2 * order)) ** -0.5
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(0).normal(0, 0.02, len(t))) * response)
    tone = 0.3 * np.sin(2 * np.pi * 440 * t) * (t % 1 < 0.5)
    restored = lab.restore(tone + noise, sr, clicks=False)
    for share in (0.5, 0.7, 0.8, 0.9, 0.97):
        before, after = (
            band_power(x, sr, share * edge, (share + 0.03) * edge)
            for x in (noise, restored.samples)
        )
        assert after < before / 10, share
    assert restored.report["hiss"].measures["level"] == pytest.approx(
        -lab.sdr(tone, tone + noise), abs=3
    )


def test_rumble_that_is_heard_in_the_pauses_is_measured_whole():
    noise, x = coloured(4, -10) + coloured(0, -27), NOTES * (T % 1 < 0.55)
    y, hiss = treated(x + noise)
    assert hiss.measures["level"] == pytest.approx(-lab.sdr(x, x + noise), abs=3)
    assert lab.sdr(x, y[0]) > lab.sdr(x, x + noise) + 4


def test_speech_as_loud_as_its_noise_gains_and_the_report_is_true(audio):
    gains = []
    for path in (audio / "speech-in-noise").glob("*-noisy.wav"):
        noisy, clean = lab.load(path), lab.load(str(path).replace("-noisy", "-clean"))
        restored = lab.restore(noisy)
        gains.append(lab.sdr(clean, restored.samples) - lab.sdr(clean, noisy))
        measures = restored.report["hiss"].measures
        assert measures["level"] == pytest.approx(-lab.sdr(clean, noisy), abs=3)
        assert measures["removed"] == pytest.approx(-lab.sdr(noisy, restored.samples), abs=1)
    assert len(gains) >= 3 and np.mean(gains) >= 4


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("music/vibeace.ogg", 10),
        ("stems/metal-madness/guitar.flac", 10),
        ("drums/industrial.flac", 2),
    ],
)
def test_dense_music_under_faint_hiss_has_no_pauses_to_take_for_noise(audio, name, start):
    sound = lab.load(audio / name, duration=start + 4)
    x = sound.samples[start * sound.sr :]
    y = lab.corrupt(x, "hiss", level=-20, sr=sound.sr).samples
    assert lab.sdr(x, lab.restore(y, sound.sr, clicks=False).samples) > 19
    assert lab.sdr(x, lab.noisy_nmf(y, 20, sr=sound.sr, n_iter=10).estimate) > 19


@pytest.mark.parametrize(("name", "fall", "sdr"), [("cello", 13, 26.7), ("guitar", 11.8, 26.3)])
def test_hiss_that_ends_under_the_top_of_the_sound_is_lowered(audio, name, fall, sdr):
    sound = lab.load(audio / f"solo/{name}.wav", duration=8)
    x, sr = sound.samples, sound.sr
    white = np.fft.rfft(np.random.default_rng(0).normal(size=len(x)))
    noise = np.fft.irfft(white * (np.fft.rfftfreq(len(x), 1 / sr) < 14500), len(x))
    noise *= 0.1 * x.std() / noise.std()
    y = lab.restore(x + noise, sr, clicks=False).samples
    before, after = (band_power(each, sr, 13500, 14300) for each in (noise, y - x))
    assert 10 * np.log10(before / after) >= fall
    assert lab.sdr(x, y) > sdr


@pytest.mark.parametrize(("order", "cutoff", "least"), [(1, 300, 3.7), (2, 1000, 3.9)])
def test_speech_gains_over_noise_that_swells_and_fades(audio, order, cutoff, least):
    x = lab.load(audio / "voice/speech.ogg", 16000, duration=8).samples
    white = np.random.default_rng(0).normal(size=len(x))
    swell = 1 + 0.3 * np.sin(2 * np.pi * 0.9 * np.arange(len(x)) / 16000)
    noise = lfilter(*butter(order, cutoff, fs=16000), white) * swell
    y = x + noise * x.std() / noise.std() * 10 ** (-3 / 20)
    assert lab.sdr(x, lab.restore(y, 16000, clicks=False).samples) >= lab.sdr(x, y) + least


def test_synthetic_sounds_have_no_hiss():
    for name, x in clean_synths.sounds(SR, 103, 2).items():
        assert lab.sdr(x, treated(x)[0][0]) >= 30, name


def test_the_ring_of_a_drum_is_not_hiss(audio):
    x = middle_part(lab.load(audio / "drums/percussion-2.flac", 2 * SR).samples, 8 * SR)
    assert lab.sdr(x, lab.restore(x, 2 * SR, clicks=False).samples) >= 30
