"""Clean sounds that resemble damage are left alone, and real damage on them is still mended."""

import numpy as np
import pytest
from scipy.signal import lfilter

import lab
from lab.audio.damage import damaged
from lab.core.restoration.treatments.clicks import Clicks
from lab.core.restoration.treatments.clipping import Clipping
from lab.core.restoration.treatments.dropouts import Dropouts
from lab.reproduce.clean_synths import WAVEFORMS, as_16_bit, line, sounds, strokes, tone
from lab.reproduce.study import middle_part

SR = 16000
BASS = 55 * 2 ** (np.array([0, 3, 7, 5, 0, 10, 7, 12]) / 12)


@pytest.mark.long
@pytest.mark.parametrize(("sr", "seed", "stored"), [(11025, 16, as_16_bit), (22050, 13, np.array)])
def test_no_synthesizer_is_harmed(sr, seed, stored):
    for name, x in sounds(sr, seed, 3.0).items():
        assert lab.sdr(stored(x), lab.restore(stored(x), sr).samples) >= 30, name


@pytest.mark.parametrize("waveform", ["square", "pulse"])
@pytest.mark.parametrize("fade", [0.0005, 0.002, 0.004])
def test_square_waves_with_attacks_are_not_clipped(waveform, fade):
    naive, limited, high = (
        line(waveform, pitches, 0.2, SR, band_limited, fade=fade)
        for pitches, band_limited in [(BASS, False), (BASS, True), (6 * BASS[::-1], False)]
    )
    for sound in naive, limited, high, lfilter([0.5], [1, -0.5], naive), 0.6 * naive + 0.4 * high:
        x = as_16_bit(0.5 * sound)[None]
        assert Clipping(SR).treat(x).samples is x


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("pitches", [BASS, 8 * BASS, [110.0] * 8])
def test_the_rests_between_abrupt_notes_are_not_dropouts(waveform, pitches):
    x = line(waveform, pitches, 0.25, SR, gate=0.9)[None]
    assert Dropouts(SR).treat(x).samples is x


def test_the_rests_of_an_oscillator_that_runs_on_are_not_dropouts():
    x = np.sin(2 * np.pi * np.cumsum(np.repeat(4 * BASS, 4000)) / SR)
    x = (x * (np.arange(len(x)) % 4000 < 3700))[None]
    assert Dropouts(SR).treat(x).samples is x


@pytest.mark.parametrize(("kind", "treatment"), [("dropouts", Dropouts), ("clicks", Clicks)])
def test_damage_on_a_synthesizer_is_still_mended(kind, treatment):
    clean = line("triangle", 4 * BASS, 0.4, SR, band_limited=True)
    x = damaged(clean, SR, kind, seed=0)
    assert lab.sdr(clean, treatment(SR).treat(x[None]).samples[0]) > lab.sdr(clean, x) + 5


@pytest.mark.parametrize(("waveform", "band_limited"), [("saw", True), ("triangle", False)])
def test_the_edges_of_a_chord_are_not_clicks(waveform, band_limited):
    x = sum(line(waveform, k * BASS, 0.3, 22050, band_limited) for k in (2, 2.52, 2.997)) / 4
    assert lab.sdr(x, Clicks(22050).treat(x[None]).samples[0]) >= 30


@pytest.mark.parametrize("beat", [0.2, 0.5])
def test_a_metronome_keeps_its_ticks(beat):
    x = as_16_bit(0.5 * strokes([1500], 0.001, beat, 4, SR))
    assert lab.sdr(x, lab.restore(x, SR).samples) > 60


@pytest.mark.parametrize("hertz", [110, 220])
def test_a_held_tone_with_partials_on_harmonics_of_the_mains_is_not_hum(hertz):
    assert lab.restore(0.5 * tone("saw", hertz, 5 * 22050, 22050, True), 22050).report.treated == []


def test_a_roll_on_a_bass_drum_is_not_hum():
    assert not lab.restore(strokes([49.5, 79, 106], 0.4, 0.3, 5, SR), SR).report["hum"].found


def test_the_low_ring_of_a_drum_loop_is_not_hiss(audio):
    clean = middle_part(lab.load(audio / "drums/percussion-2.flac", 44100).samples, 4 * 44100)
    assert lab.sdr(clean, lab.restore(clean, 44100).samples) > 40
    x = damaged(clean, 44100, "dropouts", seed=1005)
    assert lab.sdr(clean, lab.restore(x, 44100).samples) > lab.sdr(clean, x) - 0.3
