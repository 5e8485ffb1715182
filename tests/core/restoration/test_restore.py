"""The chain of treatments as a whole. Each treatment has a file of its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab import cli
from lab.audio.damage import DAMAGES, damaged
from lab.core.restoration import chain

SR = 22050


@pytest.fixture(scope="module")
def song():
    return lab.scene("song", SR).samples[SR : 5 * SR]


@pytest.mark.parametrize("kind", DAMAGES)
def test_damage_follows_its_level_and_varies_with_the_seed(song, kind):
    one, again, other = (lab.corrupt(song, kind, sr=SR, seed=seed).samples for seed in (1, 1, 2))
    assert_array_equal(one, again)
    if kind in ("clipping", "dropouts"):
        assert np.mean(one != song) == pytest.approx(
            0.05 if kind == "clipping" else 0.015, abs=0.006
        )
    else:
        expected = -DAMAGES[kind][1] - 1.2 * (kind == "record")
        assert lab.sdr(song, one) == pytest.approx(expected, abs=0.1) and (one != other).any()


@pytest.mark.parametrize("kind", ["solo", "voice", "music", "drums", "stems/*"])
def test_clean_recordings_come_to_no_harm(audio, kind):
    for path in sorted(audio.glob(f"{kind}/*")):
        sound = lab.load(path, 44100, mono=False, duration=6)
        assert lab.sdr(sound, lab.restore(sound)) >= 35, path


def test_it_treats_what_is_there_and_says_so(song):
    x = damaged(song, SR, "record")
    result = lab.restore(x, SR)
    assert result.report.treated == ["clicks", "hum", "hiss"] and "Clipping: None" in str(
        result.report
    )
    assert lab.sdr(song, result.samples) > lab.sdr(song, x) + 6.5
    assert_allclose(result.samples + result.removed, x, atol=1e-12)
    assert_allclose(lab.restore(x / 1024, SR).samples * 1024, result.samples, atol=1e-4)
    assert lab.restore(x, SR, hum=False, strength={"hiss": 0}).report.treated == ["clicks"]


@pytest.mark.parametrize("dither", [0, 3e-5])
@pytest.mark.parametrize("method", ["restore", "denoise"])
def test_silence_before_inside_and_after_changes_nothing(song, rng, dither, method):
    def mended(x):
        return (lab.restore(x, SR) if method == "restore" else lab.denoise(x, n_iter=40)).samples

    song = song[: 2 * SR]
    x = lab.corrupt(song, "record" if method == "restore" else "waveform", sr=SR).samples
    gap = dither * rng.uniform(-1, 1, SR)
    y = mended(np.r_[gap, x[:SR], gap, x[SR:], gap])
    heard = np.r_[y[SR : 2 * SR], y[3 * SR : 4 * SR]]
    assert lab.sdr(song, heard) == pytest.approx(lab.sdr(song, mended(x)), abs=0.3)
    assert_array_equal(y[: SR - 50], gap[:-50])


def test_dense_stable_noise_goes_at_least_as_well_as_by_the_sampler(song):
    x = lab.corrupt(song[:SR], "waveform", alpha=1.5).samples
    result = lab.restore(x, SR)
    assert result.report["impulses"].measures["alpha"] == pytest.approx(1.5, abs=0.1)
    assert lab.sdr(song[:SR], result.samples) > lab.sdr(song[:SR], lab.denoise(x).samples) - 0.5


def test_segments_leave_no_seams_and_the_command_agrees(song, tmp_path, monkeypatch, capsys):
    clean = np.outer([1, 0.5], np.tile(song, 3))
    lab.save(tmp_path / "a.wav", damaged(clean, SR, "record"), SR)
    sound = lab.load(tmp_path / "a.wav", mono=False)
    whole = lab.restore(sound)
    for module in ("core.restoration.chain", "core.restoration.restore", "audio.process_file"):
        monkeypatch.setattr(f"lab.{module}.SEGMENT_SECONDS", 5.0)
    parts = lab.restore(sound)
    seam = slice(round((5 - chain.OVERLAP_SECONDS - 0.1) * SR), round(5.1 * SR))
    assert (
        lab.sdr(clean[:, seam], parts.samples[:, seam])
        > lab.sdr(clean[:, seam], whole.samples[:, seam]) - 1
    )
    assert parts.report["clicks"].count == pytest.approx(whole.report["clicks"].count, rel=0.05)
    assert cli.main(["restore", str(tmp_path / "a.wav"), "--out", str(tmp_path)]) == 0
    assert "Hum: " in capsys.readouterr().out
    assert_allclose(
        lab.load(tmp_path / "a-restored.wav", mono=False).samples, parts.samples, atol=1e-6
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hum": "yes"}, "hum must be True"),
        ({"strength": 3}, "strength"),
        ({"strength": {"his": 1}}, "mean 'hiss'"),
        ({"noise_span": (3, 9)}, "stop of noise_span"),
    ],
)
def test_bad_options_are_named(song, options, words):
    with pytest.raises(ValueError, match=words):
        lab.restore(song, SR, **options)


def test_silence_comes_back_as_it_is():
    assert not lab.restore(np.zeros((2, 8000)), 8000, hiss=True, clicks=True).samples.any()


def test_the_command_says_once_that_a_file_is_cut_off(song, tmp_path, capsys):
    lab.save(tmp_path / "a.wav", song[:SR], SR)
    (tmp_path / "cut.wav").write_bytes((tmp_path / "a.wav").read_bytes()[:60000])
    assert cli.main(["restore", str(tmp_path / "cut.wav"), "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("is cut off") == 1
