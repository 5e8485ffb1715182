"""Hum is tracked and subtracted, and notes near it are kept."""

import itertools

import numpy as np
import pytest
import soundfile
import soxr

from lab.core.restoration.treatments.hum import Hum

SR = 16000
T = np.arange(6 * SR) / SR


def tone(hertz, orders):
    cycles = np.cumsum(np.broadcast_to(hertz, T.shape)) / SR
    return sum(np.sin(2 * np.pi * k * cycles + k**2) / k for k in orders)


def bass():
    """A1, G1 and B1, which lie around both mains frequencies, over faint noise."""
    notes = tone(np.array([55.0, 49.0, 61.74])[(T // 2).astype(int)], range(1, 6))
    return notes * np.exp(-2 * (T % 2)) + 0.003 * np.random.default_rng(0).standard_normal(len(T))


def treated(x, **options):
    hum = Hum(SR, **options)
    hum.examine([x], None)
    return hum.treat(x).samples, hum


@pytest.mark.parametrize(
    ("hertz", "orders"), [(50.15, range(1, 6)), (59.9, range(1, 31)), (60.0, [2, 4, 6])]
)
def test_drifting_hum_goes_and_the_bass_stays(hertz, orders):
    clean = 1e-4 * np.outer([1, 0.5], bass())
    noise = 1e-4 * np.outer([0.04, -0.06], tone(hertz + 0.03 * np.sin(T), orders))
    y, hum = treated(clean + noise)
    assert np.std(y - clean) < 0.2 * np.std(noise)
    assert hum.measures["frequency"] == pytest.approx(hertz, abs=0.03)
    level = 20 * np.log10(np.std(noise) / np.std(clean + noise))
    assert hum.measures["level"] == pytest.approx(level, abs=1)


@pytest.mark.parametrize(
    "x", [bass(), bass() + tone(49.0, range(1, 9)), tone(100.0, [1]), tone(61.74, range(1, 9))]
)
def test_notes_and_test_tones_are_not_hum(x):
    y, hum = treated(x[None])
    assert not hum.found
    assert np.array_equal(y[0], x)


def test_faint_hum_is_subtracted_only_when_forced():
    noise = 0.004 * tone(50.0, range(1, 4))
    x = (bass() + noise)[None]
    assert treated(x)[0] is x
    assert np.std(treated(x, forced=True)[0] - bass()) < 0.6 * np.std(noise)


def melody():
    """A high note over noise, which is all that fills a hole in the bass."""
    return 5 * np.sin(2 * np.pi * 1234 * T) + 0.4 * np.random.default_rng(1).standard_normal(len(T))


@pytest.mark.parametrize("hertz", [49.6, 50.5, 59.7])
def test_a_line_off_the_mains_frequency_is_subtracted_only_when_forced(hertz):
    noise = 0.04 * tone(hertz, range(1, 6))
    x = (bass() + noise)[None]
    assert treated(x)[0] is x
    y, hum = treated(x, forced=True)
    assert np.std(y - bass()) < 0.3 * np.std(noise)
    assert hum.measures["frequency"] == pytest.approx(hertz, abs=0.03)


@pytest.mark.parametrize("hertz", [50.0, 60.0])
def test_a_note_at_the_mains_frequency_is_told_from_hum_when_the_chord_changes(hertz):
    held, other = tone(hertz, range(1, 6)), tone(hertz * 2 ** (5 / 12), [1, 2])
    changed = (T > 3) & (T < 3.6)
    assert not treated((melody() + 0.3 * np.where(changed, other, held))[None])[1].found
    assert treated((melody() + 0.3 * (held + changed * other))[None])[1].found


def test_hum_is_found_in_a_recording_that_fades_out():
    x = np.tile(melody() + 0.3 * tone(50.0, range(1, 6)), 2)
    fade = np.minimum(1, np.linspace(6, 0, len(x))) ** 2
    assert treated((fade * x)[None])[1].found


def test_a_song_with_a_pedal_bass_is_seldom_taken_for_hum_in_any_key(audio):
    x, sr = soundfile.read(audio / "stems/war-of-freedom/backing.flac")
    alarms = []
    for semitones, start in itertools.product(np.arange(-6, 6, 0.5), (0, 4)):
        played = soxr.resample(x[start * sr : (start + 6) * sr], sr * 2 ** (semitones / 12), SR)
        if treated(played.T[:, : 4 * SR])[1].found:
            alarms.append((semitones, start))
    # Three semitones up, the bass holds 99.9 Hz without a break for the first four seconds.
    assert set(alarms) <= {(3, 0)}
