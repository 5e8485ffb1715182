import numpy as np
import pytest
from numpy.testing import assert_allclose

import lab
from lab.audio import preview
from lab.audio.scenes import scores
from lab.audio.synth.instruments import DRUMS, INSTRUMENTS
from lab.audio.synth.score import hertz
from lab.core.metrics import rms


@pytest.fixture(scope="module")
def guitar():
    return lab.scene("guitar", 8000).samples


@pytest.mark.parametrize("name", scores())
def test_stems_sum_to_the_scene(name):
    sound = lab.scene(name, 16000)
    assert_allclose(sum(sound.stems.values()), sound.samples)
    assert sound.duration == scores()[name]["seconds"]
    assert 0.1 < np.abs(sound.samples).max() < 1


@pytest.mark.parametrize("name", sorted(set(INSTRUMENTS) - {play.__name__ for play in DRUMS}))
def test_instruments_are_in_tune_and_do_not_click(name, rng):
    note = INSTRUMENTS[name](hertz("A3"), 1.0, 22050, rng)
    power = np.abs(np.fft.rfft(note, 22050 * 4))[800:960] ** 2
    assert power @ np.arange(200, 240, 0.25) / power.sum() == pytest.approx(220, abs=1.5)
    assert np.abs(note[[0, -1]]).max() < 1e-3


def test_the_papers_impulses(guitar):
    noisy = lab.corrupt(guitar)
    X, clean = noisy.magnitudes, np.abs(noisy.clean_stft)
    hit = X > 1.000001 * clean
    assert hit.mean() == pytest.approx(0.1, abs=0.005)
    assert 0.9 * clean.max() <= X[hit].min() and X.max() <= 1.000001 * clean.max()
    assert_allclose(noisy.stft / X, noisy.clean_stft / clean)


def test_the_level_is_a_scale_relative_to_the_rms(guitar):
    def added(noise, alpha):
        noisy = lab.corrupt(guitar, noise, alpha=alpha, level=-20)
        if noise in ("waveform", "gaussian"):
            return (noisy.samples - guitar) / rms(guitar)
        return (noisy.stft - noisy.clean_stft) / rms(np.abs(noisy.clean_stft))

    assert added("gaussian", 2).std() == pytest.approx(0.1, rel=0.03)
    assert np.median(np.abs(added("waveform", 1))) == pytest.approx(0.1, rel=0.03)
    assert np.median(np.abs(added("stft", 1).real)) == pytest.approx(0.1, rel=0.03)
    assert np.median(np.abs(added("positive", 0.5))) == pytest.approx(0.2198, rel=0.03)
    assert not added("none", 1).any()


def test_an_impulse_neither_hurts_nor_mutes(guitar):
    noisy = guitar.copy()
    noisy[5000] = 1e20
    gain = preview.playback_gain(noisy)
    heard = preview.limit(gain * noisy, 8000)
    assert np.abs(heard).max() <= preview.CEILING
    assert gain == pytest.approx(preview.playback_gain(guitar), rel=0.01)
    assert lab.sdr(gain * guitar[5020:], heard[5020:]) > 60
