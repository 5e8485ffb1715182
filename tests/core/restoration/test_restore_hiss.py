"""Hiss of any colour is measured and lowered, and clean sound is left alone."""

import numpy as np
import pytest

from lab.core.restoration.treatments.hiss import Hiss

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
