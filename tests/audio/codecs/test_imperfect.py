"""A flaw in a container loses none of the sound that is still in it."""

import io
import re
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
    "streamed.m4a": ("mp4", "aac"),
    "live.webm": ("webm", "libopus"),
    "mp3.wav": ("wav", "libmp3lame"),
    "wv": ("wv", "wavpack"),
}
OPTIONS = {
    "streamed.m4a": {"movflags": "empty_moov", "frag_duration": "500000"},
    "live.webm": {"live": "1"},
}
PLAIN = ["wav", "aiff", "caf", "w64", "rf64", "au"]
ID3 = b"ID3\3\0\0\0\0\0\x20" + bytes(32)


def sweep(seconds, sr=SR):
    t = np.arange(round(seconds * sr)) / sr
    return 0.4 * np.sin(2 * np.pi * (200 + 20 * t) * t)


def encoded(kind, samples, sr=SR):
    file = io.BytesIO()
    if kind not in CODECS:
        soundfile.write(file, samples.T, sr, format=kind.upper())
        return file.getvalue()
    with av.open(file, "w", CODECS[kind][0], container_options=OPTIONS.get(kind)) as container:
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


@pytest.mark.parametrize(
    "kind", [*PLAIN, "flac", "ogg", "opus", "mp3", "webm", "m4a", "streamed.m4a", "wma"]
)
def test_joined_recordings_are_read_end_to_end(kind):
    first, second = encoded(kind, sweep(2)), encoded(kind, -sweep(3))
    expected = np.r_[lab.load(first).samples, lab.load(second).samples]
    assert_allclose(lab.load(first + second).samples, expected, atol=1e-6)
    for offset in (1.5, 3):
        part = lab.load(first + second, offset=offset, duration=1).samples
        assert lab.sdr(expected[round(offset * SR) :][:SR], part) > 40


@pytest.mark.parametrize("kind", [*PLAIN, "flac", "opus", "webm", "streamed.m4a"])
def test_a_recording_that_was_cut_off_does_not_swallow_the_next(kind):
    first, second = encoded(kind, sweep(3)), encoded(kind, -sweep(2))
    first = first[: len(first) * 3 // 5 // 2 * 2]
    sound = lab.load(first + second)
    assert_allclose(sound.samples, np.r_[lab.load(first).samples, lab.load(second).samples])
    assert "joined" in sound.notes[0] and "cut off" in sound.notes[-1]


@pytest.mark.parametrize("kinds", [("wav", "flac"), ("aiff", "mp3"), ("m4a", "opus")])
def test_another_format_may_follow(kinds):
    files = [encoded(kind, sweep(1)) for kind in kinds]
    assert_allclose(
        lab.load(b"".join(files)).samples, np.hstack([lab.load(f).samples for f in files])
    )


@pytest.mark.parametrize("kind", [*PLAIN, "flac", "opus", "mp3", "webm", "m4a"])
def test_tags_at_either_end_are_not_sound(kind):
    content = encoded(kind, sweep(1))
    sound = lab.load(ID3 + content + b"TAG" + b"A title".ljust(125, b"\0"))
    assert_allclose(sound.samples, lab.load(content).samples)
    assert not sound.notes


def test_joined_recordings_may_differ_in_rate_and_channels():
    stereo = np.array([sweep(1), sweep(1) / 2])
    sound = lab.load(encoded("ogg", sweep(2, 16000), 16000) + encoded("ogg", stereo), mono=False)
    assert sound.sr == SR and sound.samples.shape == (2, 3 * SR)
    assert lab.sdr(np.c_[[sweep(2), sweep(2)], stereo], sound.samples) > 25


@pytest.mark.parametrize("kind", ["mp3", "aac", "m4a", "flac", "opus", "mp3.wav", "wv"])
def test_damage_in_the_middle_is_noted_and_keeps_the_timing(kind):
    content = encoded(kind, sweep(6))
    middle = len(content) // 2
    whole, sound = (
        lab.load(content),
        lab.load(content[:middle] + bytes(700) + content[middle + 700 :]),
    )
    assert "damaged at" in " ".join(sound.notes)
    assert lab.sdr(whole.samples[5 * SR :][:9000], sound.samples[5 * SR :][:9000]) > 25


@pytest.mark.parametrize(
    ("kind", "mark", "which", "skip", "count"),
    [
        ("flac", b"\xff\xf8", 0, 0, 40),  # the first frame
        ("flac", b"\xff\xf8\x5a\x08\x02", 0, 200, 40),  # the third, which FFmpeg joins to the first
        ("opus", b"OggS", 2, 300, 40),  # the first page of sound
        ("m4a", b"mdat", 0, 4, 900),
        ("streamed.m4a", b"moof", 4, -4, 700),
        ("wma", b"\x82\x00\x00", 9, 0, 3000),
    ],
)
def test_damage_to_the_start_or_the_structure_keeps_the_timing(kind, mark, which, skip, count):
    content = encoded(kind, sweep(6))
    at = [match.start() for match in re.finditer(re.escape(mark), content)][which] + skip
    whole, sound = lab.load(content), lab.load(content[:at] + bytes(count) + content[at + count :])
    assert "damaged at" in " ".join(sound.notes)
    assert lab.sdr(whole.samples[5 * SR :][:9000], sound.samples[5 * SR :][:9000]) > 25


@pytest.mark.parametrize("claimed", [0, 2000, 10**8])
def test_an_m4a_is_read_whatever_length_its_sound_claims(claimed):
    content = bytearray(whole := encoded("m4a", sweep(1)))
    struct.pack_into(">I", content, content.index(b"mdat") - 4, claimed)
    sound = lab.load(content)
    assert_allclose(sound.samples, lab.load(whole).samples)
    assert "structure is damaged" in sound.notes[0]


@pytest.mark.parametrize(("claimed", "words"), [(2000, "too short"), (2**32 - 1, "claims more")])
def test_a_flac_is_read_whatever_length_it_claims(claimed, words):
    content = bytearray(encoded("flac", sweep(1)))
    struct.pack_into(">I", content, 22, claimed)
    sound = lab.load(content)
    assert len(sound.samples) == SR and words in sound.notes[0]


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


@pytest.mark.parametrize(
    "kind", [*PLAIN, "ogg", "flac", "mka", "wma", "aac", "streamed.m4a", "live.webm"]
)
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
