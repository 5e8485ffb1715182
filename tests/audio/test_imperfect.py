"""A flaw in a container loses none of the sound that is still in it."""

import io
import struct

import av
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import lab

SR = 48000
CODECS = {
    "mp3": ("mp3", "libmp3lame"),
    "aac": ("adts", "aac"),
    "m4a": ("mp4", "aac"),
    "webm": ("webm", "libopus"),
    "opus": ("ogg", "libopus"),
    "flac": ("flac", "flac"),
    "mka": ("matroska", "aac"),
    "wma": ("asf", "wmav2"),
}


def sweep(seconds, sr=SR):
    t = np.arange(round(seconds * sr)) / sr
    return 0.4 * np.sin(2 * np.pi * (200 + 20 * t) * t)


def encoded(kind, samples, sr=SR):
    file = io.BytesIO()
    if kind not in CODECS:
        soundfile.write(file, samples.T, sr, format=kind.upper())
        return file.getvalue()
    with av.open(file, "w", CODECS[kind][0]) as container:
        track = container.add_stream(CODECS[kind][1], sr, layout="mono")
        track.codec_context.bit_rate = 96000
        frame = av.AudioFrame.from_ndarray(samples[None].astype("f4"), "flt", "mono")
        frame.sample_rate, frame.pts = sr, 0
        container.mux(track.encode(frame) + track.encode(None))
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "seconds", "words"),
    [
        ("two-joined.mp3", 5, "joined"),
        ("one-bad-frame.mp3", 3, "damaged at"),
        ("two-chained.ogg", 5, "joined"),
        ("header-stale.wav", 3, "too short a length"),
        ("header-too-long.wav", 3, "claims more"),
        ("picture-outlasts-sound.webm", 2, ""),
    ],
)
def test_awkward_files_give_all_their_sound(audio, name, seconds, words):
    sound = lab.load(audio / "awkward" / name)
    assert sound.duration == pytest.approx(seconds, abs=0.01)
    assert words in " ".join(sound.notes) and bool(words) == bool(sound.notes)
    if seconds == 3:  # these are one excerpt, so their ends agree if the timing was kept
        guitar = soundfile.read(audio / "awkward/header-too-long.wav")[0]
        assert lab.si_sdr(guitar[55000:66000], sound.samples[55000:66000]) > 15


def test_a_film_without_sound_says_so(audio):
    with pytest.raises(ValueError, match="has no sound track"):
        lab.load(audio / "awkward/no-sound-track.mp4")


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "ogg", "opus", "mp3", "webm"])
def test_joined_recordings_are_read_end_to_end(kind):
    first, second = encoded(kind, sweep(2)), encoded(kind, -sweep(3))
    expected = np.r_[lab.load(first).samples, lab.load(second).samples]
    assert_allclose(lab.load(first + second).samples, expected, atol=1e-6)
    for offset in (1.5, 3):
        part = lab.load(first + second, offset=offset, duration=1).samples
        assert lab.sdr(expected[round(offset * SR) :][:SR], part) > 40


def test_joined_recordings_may_differ_in_rate_and_channels():
    stereo = np.array([sweep(1), sweep(1) / 2])
    sound = lab.load(encoded("ogg", sweep(2, 16000), 16000) + encoded("ogg", stereo), mono=False)
    assert sound.sr == SR and sound.samples.shape == (2, 3 * SR)
    assert lab.sdr(np.c_[[sweep(2), sweep(2)], stereo], sound.samples) > 25


@pytest.mark.parametrize("kind", ["mp3", "aac", "m4a", "flac", "opus"])
def test_damage_in_the_middle_is_noted_and_keeps_the_timing(kind):
    content = encoded(kind, sweep(6))
    middle = len(content) // 2
    whole, sound = (
        lab.load(content),
        lab.load(content[:middle] + bytes(700) + content[middle + 700 :]),
    )
    assert "damaged at" in " ".join(sound.notes)
    assert lab.sdr(whole.samples[5 * SR :][:9000], sound.samples[5 * SR :][:9000]) > 25


@pytest.mark.parametrize("claimed", [0, 2000])
@pytest.mark.parametrize(
    ("kind", "name", "form", "skip"),
    [
        ("wav", b"data", "<I", 4),
        ("aiff", b"SSND", ">I", 4),
        ("rf64", b"ds64", "<Q", 16),
        ("caf", b"data", ">Q", 4),
        ("w64", b"data", "<Q", 16),
        ("au", b".snd", ">I", 8),
    ],
)
def test_a_stale_header_loses_nothing(kind, name, form, skip, claimed):
    content = bytearray(encoded(kind, sweep(1)))
    struct.pack_into(form, content, content.index(name) + skip, claimed)
    sound = lab.load(content)
    assert_allclose(sound.samples, sweep(1), atol=1e-4)
    assert "too short a length" in sound.notes[0]


@pytest.mark.parametrize("tail", [b"LIST\x0c\0\0\0INFOIART\0\0\0\0", b"TAG" + bytes(125)])
@pytest.mark.parametrize("stale", [False, True])
def test_a_trailing_chunk_is_not_sound(tail, stale):
    content = bytearray(encoded("wav", sweep(1)) + tail)
    if stale:
        struct.pack_into("<I", content, content.index(b"data") + 4, 2000)
    sound = lab.load(content)
    assert len(sound.samples) == SR and bool(sound.notes) == stale


@pytest.mark.parametrize("kind", ["wav", "aiff", "caf", "w64", "au", "ogg", "flac", "mka", "wma"])
def test_a_cut_off_file_is_read_up_to_the_cut(kind):
    content = encoded(kind, sweep(6))
    whole, sound = lab.load(content), lab.load(content[: len(content) * 4 // 5])
    assert not whole.notes and "cut off" in sound.notes[0] and 2 < sound.duration < 5.5
    assert lab.sdr(whole.samples[: 2 * SR], sound.samples[: 2 * SR]) > 60


@pytest.mark.parametrize("kind", ["webm", "wma", "mka", "m4a", "opus", "aac"])
def test_a_late_excerpt_is_not_shifted(kind):
    content = encoded(kind, sweep(26))
    part = lab.load(content, offset=23.5, duration=1).samples
    assert lab.sdr(lab.load(content).samples[round(23.5 * SR) :][:SR], part) > 40
