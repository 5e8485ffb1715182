"""Voice removal at real mixing levels, its peers, and the work that its view shows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lab
from lab.core.separation.baselines import PEERS
from lab.experiments import voice
from lab.experiments.base.frames import last
from lab.plots.voice import view
from lab.reproduce import voices
from lab.reproduce.separation import equal_mix


def separated(sound, **options):
    settings = voice.Settings(**options)
    return last(voice.enhance(settings, settings.analysed(sound)))


def test_a_quiet_voice_goes_and_a_band_alone_stays(audio):
    gains, alone = [], []
    for singer, band in [
        ("singing.wav", "music/brahms.ogg"),
        ("speech.ogg", "music/vibeace.ogg"),
        ("vocadito.wav", "stems/war-of-freedom/backing.flac"),
    ]:
        pair = equal_mix([audio / "voice" / singer, audio / band], 8000, 6)
        gains.append(separated(voices.at_level(pair, voices.UNDER)).sdr - 7)
        alone.append(separated(voices.at_level(pair, voices.ALONE)).sdr)
    assert np.mean(gains) >= 1.5 and np.mean(alone) >= 12


def test_a_loud_singer_whom_the_network_never_heard_goes_too(audio):
    pair = equal_mix([audio / "voice/vocadito.wav", audio / "music/vibeace.ogg"], 8000)
    assert separated(voices.at_level(pair, voices.EQUAL)).sdr >= 7


def test_the_pitch_on_show_is_the_singers_and_stops_with_the_voice():
    times = np.arange(32000) / 8000
    pitch = 220 * 2 ** (times / 6 + 0.03 * np.sin(2 * np.pi * 5 * times))
    sung = sum(np.sin(2 * np.pi * k * np.cumsum(pitch) / 8000) / k for k in range(1, 9))
    noise = 0.05 * np.random.default_rng(0).standard_normal(len(times))
    (chart,) = view(separated(lab.Sound(sung * (times < 3) + noise, 8000))).rows[-1]
    x, y = chart.lines[0].x, chart.lines[0].y
    during = (x > 0.2) & (x < 2.8)
    assert_allclose(y[during], np.interp(x[during], times, pitch), rtol=0.03)
    assert np.isnan(y[x > 3.3]).all()


def test_an_nmf_method_shows_its_falling_cost_and_the_baselines():
    result = voice.run(voice.Settings(method="kl", duration=2, n_iter=10))
    shown = view(result)
    costs = shown.rows[-1][0].lines[0].y
    assert len(costs) == 10 and (np.diff(costs) < 0).all()
    half = lab.sdr(result.truths["Accompaniment"], result.mixture.samples / 2)
    assert shown.scores["Half the mixture"] == f"{half:.1f} dB"


@pytest.mark.long
@pytest.mark.parametrize("method", PEERS)
def test_librosas_methods_beat_doing_nothing_and_never_claim_an_oracle(method):
    # Their own case: a band that repeats exactly, under a wavering line that never does.
    band, t = np.tile(lab.scene("piano", 8000).samples[:8000], 8), np.arange(64000) / 8000
    phase = 2 * np.pi * (300 * t + 20 * t**2) + 8 * np.sin(2 * np.pi * 5 * t)
    line = band.std() * (np.sin(phase) + np.sin(2 * phase))
    song = lab.Sound(band + line, 8000, stems={"voice": line, "band": band})
    result = separated(song, method=method, oracle=True)
    assert result.sdr > result.baseline + 0.5
    assert result.settings.label == f"{PEERS[method][0]}, blind"


@pytest.mark.parametrize("method", voice.WHOLE)
@pytest.mark.parametrize("length", [1000, 9000])
def test_a_short_or_mostly_silent_sound_gives_finite_stems(method, length):
    samples = np.zeros((2, length))
    samples[0, :30] = np.random.default_rng(0).standard_normal(30)
    stem = separated(lab.Sound(samples, 8000), method=method).stems["Voice"]
    assert stem.shape == samples.shape and np.isfinite(stem).all()
