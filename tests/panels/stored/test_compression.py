"""Compression keeps a track's SDR."""

import io

import numpy as np
import pytest
import soundfile
import soxr

import lab
from lab.audio.preview import audible, playback_gain
from lab.panels.stored.compression import sound_file


def through_a_file(samples, sr, references):
    decoded, rate = soundfile.read(io.BytesIO(sound_file(samples, sr, references)), always_2d=True)
    return (decoded if rate == sr else soxr.resample(decoded, rate, sr)).T[:, : samples.shape[1]]


def check(sound, rng):
    gain = playback_gain(sound.samples)
    clean = audible(sound.samples, sound.sr, gain)
    heard = through_a_file(clean, sound.sr, [clean])
    hiss, dull = rng.normal(size=clean.shape), clean - np.roll(clean, 1, axis=1)
    for error in (hiss, dull):
        for sdr in (0, 12, 20):
            scaled = error * np.sqrt(np.sum(clean**2) / np.sum(error**2)) * 10 ** (-sdr / 20)
            estimate = audible(clean + scaled, sound.sr, 1)
            played = through_a_file(estimate, sound.sr, [clean])
            assert lab.sdr(heard, played) == pytest.approx(lab.sdr(clean, estimate), abs=1)


@pytest.mark.parametrize(("scene", "sr"), [("piano", 8000), ("drums", 22050), ("song", 16000)])
def test_the_sdr_of_a_scene_stays_within_a_decibel(scene, sr, rng):
    check(lab.Sound(lab.scene(scene, sr).samples[: 2 * sr], sr), rng)


def test_and_that_of_stereo_music(audio, rng):
    check(lab.load(audio / "music/vibeace.ogg", 44100, mono=False, offset=8, duration=1), rng)


@pytest.mark.parametrize("sr", [4000, 8000, 96000])
@pytest.mark.parametrize("length", [1, 500])
def test_silence_and_short_sounds_at_any_rate_can_be_stored(sr, length):
    silence = np.zeros((1, length))
    assert not through_a_file(silence, sr, [silence]).any()
