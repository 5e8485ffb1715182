import io
import signal
import tracemalloc

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab.audio import sources
from lab.audio.writing import wav_bytes

TONE = 0.5 * np.sin(np.arange(16000) / 5)


@pytest.mark.filterwarnings("ignore:.*no place for")
def test_every_format_opens_from_a_path_and_from_memory_and_saves(audio, tmp_path):
    clean = lab.load(audio / "solo/guitar.wav", 8000, duration=3).samples
    files = sorted((audio / "formats").iterdir())
    assert len(files) > 30
    for file in files:
        sound = lab.load(file)
        assert_array_equal(lab.load(io.BytesIO(file.read_bytes())).samples, sound.samples)
        lab.save(tmp_path / "copy.wav", sound, overwrite=True)
        assert lab.sdr(sound.samples, lab.load(tmp_path / "copy.wav").samples) > 100
        if file.name.lower().startswith("guitar"):
            music = lab.load(file, 8000, offset=1.5 * ("silence-first" in file.name)).samples
            assert lab.si_sdr(clean, music[: len(clean)]) > 20, file.name


@pytest.mark.parametrize("ending", [".wav", ".flac", ".ogg", ".mp3"])
def test_an_excerpt_of_a_long_file_is_exact_and_not_decoded_whole(tmp_path, ending):
    path, t = tmp_path / f"long{ending}", np.arange(16000 * 200) / 16000
    lab.save(path, 0.5 * np.sin(2 * np.pi * (200 + 3 * t) * t), 16000)
    whole = lab.load(path).samples
    tracemalloc.start()
    part = lab.load(path, offset=150, duration=2).samples
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert lab.sdr(whole[150 * 16000 : 152 * 16000], part) > 60
    assert peak < whole.nbytes / 8


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (wav_bytes(np.zeros(0), 8000), "empty"),
        (wav_bytes(0 * TONE, 8000), "silent"),
        (wav_bytes(TONE, 8000)[:30], "cut off"),
        (wav_bytes(np.r_[TONE, np.nan], 8000), "non-finite"),
        (b"These are my notes.\n" * 100, "not audio"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_its_cause(tmp_path, content, words):
    (tmp_path / "take.wav").write_bytes(content)
    with pytest.raises(ValueError, match=f"take.wav .*{words}"):
        lab.load(tmp_path / "take.wav")


@pytest.mark.parametrize("name", ["192k.flac", "browser.webm", "message.opus", "vbr.mp3"])
def test_a_cut_off_file_gives_its_intact_part_with_a_note(audio, name):
    content = (audio / f"formats/guitar-{name}").read_bytes()
    whole, part = lab.load(content), lab.load(content[: len(content) * 2 // 3])
    assert "cut off" in " ".join(part.notes) and not whole.notes and 0.9 < part.duration < 2.4
    assert lab.sdr(whole.samples[: len(part.samples) - 999], part.samples[:-999]) > 60


def test_missing_files_and_late_offsets(tmp_path):
    with pytest.raises(ValueError, match="does not exist"):
        lab.load(tmp_path / "none.wav")
    with pytest.raises(ValueError, match="folder"):
        lab.load(tmp_path)
    with pytest.raises(ValueError, match="past the end"):
        lab.load(wav_bytes(TONE, 8000), offset=3)


def test_channels_do_not_cancel_and_can_be_kept():
    content = wav_bytes(np.array([TONE, -TONE]), 8000)
    assert_allclose(np.abs(lab.load(content).samples), np.abs(TONE), atol=1e-6)
    assert_allclose(lab.load(content, mono=False).samples, [TONE, -TONE], atol=1e-6)


def test_saving_neither_clips_nor_overwrites_nor_leaves_remains(tmp_path):
    lab.save(tmp_path / "loud.wav", 50 * TONE, 8000)
    with pytest.raises(ValueError, match="already exists"):
        lab.save(tmp_path / "loud.wav", TONE, 8000)
    with pytest.raises(ValueError, match="clip"):
        lab.save(tmp_path / "loud.flac", 50 * TONE, 8000)
    assert [path.name for path in tmp_path.iterdir()] == ["loud.wav"]
    assert_allclose(soundfile.read(tmp_path / "loud.wav")[0], 50 * TONE, atol=1e-5)


def test_a_rewritten_file_is_read_again(tmp_path):
    for length in (8000, 12000):
        lab.save(tmp_path / "a.wav", TONE[:length], 8000, overwrite=True)
        assert len(sources.excerpt(str(tmp_path / "a.wav"), 8000, 0, 8).samples) == length


def test_examples_load_and_fail_plainly_offline(monkeypatch, tmp_path):
    def offline(name):
        raise ConnectionError("no route")

    monkeypatch.setattr("librosa.example", offline)
    with pytest.raises(ValueError, match="could not be downloaded"):
        sources.excerpt("example:brahms", 8000, 0, 1)
    lab.save(tmp_path / "b.wav", TONE, 8000)
    monkeypatch.setattr("librosa.example", lambda name: str(tmp_path / "b.wav"))
    assert_allclose(sources.excerpt("example:brahms", 8000, 0, 1).samples, TONE[:8000], atol=1e-6)


class Interrupting(io.BytesIO):
    """Presses Ctrl+C during its nth read or write, and counts them."""

    def __init__(self, content=b"", nth=0):
        super().__init__(content)
        self.nth, self.calls = nth, 0

    def count(self):
        self.calls += 1
        if self.calls == self.nth:
            signal.raise_signal(signal.SIGINT)

    def read(self, size=-1):
        self.count()
        return super().read(size)

    def write(self, content):
        self.count()
        return super().write(content)


@pytest.fixture
def ctrl_c():
    """Python's own handler, which a job in the background does not have."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize("ending", ["wav", "flac", "mp3"])
def test_an_interrupt_at_any_point_of_reading_is_not_lost(tmp_path, rng, ctrl_c, ending):
    path = tmp_path / f"noise.{ending}"
    lab.save(path, rng.uniform(-0.5, 0.5, 400_000), 44100)
    lab.load(calm := Interrupting(path.read_bytes()))
    for nth in np.unique(np.geomspace(1, calm.calls, 15).round()):
        with pytest.raises(KeyboardInterrupt):
            lab.load(Interrupting(path.read_bytes(), nth))


def test_an_interrupt_while_encoding_is_not_lost(monkeypatch, ctrl_c):
    monkeypatch.setattr("lab.audio.writing.io.BytesIO", lambda: Interrupting(nth=1))
    with pytest.raises(KeyboardInterrupt):
        wav_bytes(TONE, 8000)


def test_tags_that_are_not_utf8_do_not_stop_a_file_from_opening(audio):
    content = (audio / "formats/guitar-browser.webm").read_bytes()
    assert b"Lavf" in content
    assert_array_equal(
        lab.load(content.replace(b"Lavf", b"\xe9t\xe9\xff")).samples, lab.load(content).samples
    )
