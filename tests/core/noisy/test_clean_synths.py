"""Clean synthetic sound comes back from `noisy_nmf`, and real outliers in it are still removed."""

import numpy as np
import pytest

import lab
from lab.core.noisy.channel import window_size
from lab.core.stft import istft, stft
from lab.reproduce import clean_synths, noisy_files

pytestmark = pytest.mark.filterwarnings("ignore::lab.core.cautions.DataWarning")
SR = 8000
MELODY, BASS = [440, 523, 392, 587, 659, 494], [110, 131, 98, 147, 165, 123]


def estimate(x, sr=SR):
    return lab.noisy_nmf(x, 4, sr=sr, n_iter=3).estimate


@pytest.mark.long
@pytest.mark.parametrize(("sr", "seed"), [(8000, 101), (16000, 102)])
def test_no_synthetic_sound_is_harmed(sr, seed):
    for row in noisy_files.synthetic_harm(sr, seed, 2):
        assert min(row["samples"], row["STFT"]) >= 30, row


@pytest.mark.parametrize("waveform", ["saw", "square", "pulse"])
def test_the_edges_of_a_waveform_stay_and_impulses_go(waveform):
    x = clean_synths.line(waveform, MELODY, 0.3, SR)
    assert lab.sdr(x, estimate(x)) >= 30
    y = lab.corrupt(x, "waveform", alpha=1.0, level=-20).samples
    assert lab.sdr(x, estimate(y)) > lab.sdr(x, y) + 10


def test_two_square_waves_that_often_cancel_are_kept():
    x = sum(clean_synths.line("square", part, 0.3, SR, gate=0.5) for part in (MELODY, BASS))
    assert lab.sdr(x, estimate(x)) >= 30


def test_quick_notes_with_rests_are_not_steady_noise():
    x = clean_synths.line("sine", 2 * MELODY, 0.15, SR, gate=0.5)
    assert lab.sdr(x, estimate(x)) >= 30


def test_regular_clicks_go_from_a_sound_and_stay_in_silence():
    x, ticks = lab.scene("guitar", SR).samples[: 2 * SR], np.zeros(2 * SR)
    ticks[1000::3000] = 1
    assert np.array_equal(estimate(ticks), ticks)
    assert lab.sdr(x, estimate(x + ticks)) > lab.sdr(x, x + ticks) + 10


@pytest.mark.parametrize("hertz", [55, 62.5, 125, 250])
@pytest.mark.parametrize("waveform", ["sine", "pulse"])
def test_a_drone_is_kept_as_an_stft(waveform, hertz):
    x = clean_synths.tone(waveform, hertz, 2 * SR, SR, band_limited=True)
    Z = lab.noisy_nmf(stft(x, window_size(SR)), 4, n_iter=3).estimate
    assert lab.sdr(x, istft(Z, len(x))) >= 30
