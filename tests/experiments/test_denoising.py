import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.ndimage import median_filter

import lab
from lab import cli
from lab.reproduce.denoising import clean_clip, count_clicks


@pytest.fixture(scope="module")
def clips(audio):
    return [
        clean_clip(str(audio / name))
        for name in ("solo/guitar.wav", "solo/sax.wav", "music/vibeace.ogg")
    ]


@pytest.mark.parametrize(("alpha", "target"), [(1.5, 24), (1.0, 22)])
@pytest.mark.long
def test_quality_on_real_music(clips, alpha, target, rng):
    scores = []
    for clean in clips:
        noisy = clean + lab.stable.sample(alpha, 0, scale=0.1, size=len(clean), seed=rng)
        result = lab.denoise(noisy)
        scores.append(lab.sdr(clean, result.samples))
        assert scores[-1] >= lab.sdr(clean, median_filter(noisy, 5)) + 3
        assert result.alpha == pytest.approx(alpha, abs=0.15)
    assert np.mean(scores) >= target


@pytest.mark.long
def test_gaussian_noise_costs_little_and_clean_sound_survives(clips, rng):
    for clean in clips:
        noisy = clean + 0.1 * rng.standard_normal(len(clean))
        stable, gaussian = (
            lab.sdr(clean, lab.denoise(noisy, name).samples) for name in ("stable", "gaussian")
        )
        assert stable > gaussian - 1
        assert lab.sdr(clean, lab.denoise(clean).samples) >= 25


def test_the_clicks_of_a_shellac_record(audio):
    sound = lab.load(audio / "noisy/shellac-1917.flac", 22050, offset=2, duration=3)
    before, after = count_clicks(sound.samples, lab.denoise(sound.samples).samples, sound.sr)
    assert before > 10 and after < before / 3


@pytest.mark.long
def test_the_command_keeps_rate_length_and_channels_and_leaves_no_seam(tmp_path, rng, capsys):
    clean = 0.1 * np.sin(np.arange(420_000) / [[5], [9]])
    lab.save(
        tmp_path / "a.wav",
        clean + lab.stable.sample(1.3, 0, scale=0.002, size=clean.shape, seed=rng),
        48000,
    )
    words = [
        "denoise",
        str(tmp_path / "a.wav"),
        "--iterations",
        "30",
        "--out",
        str(tmp_path / "b.wav"),
    ]
    assert cli.main(words) == 0
    result = lab.load(tmp_path / "b.wav", mono=False)
    assert result.sr == 48000 and lab.sdr(clean, result.samples) > 30
    assert lab.sdr(clean[:, 252_000:264_000], result.samples[:, 252_000:264_000]) > 30
    assert cli.main(words) == 1 and "already exists" in capsys.readouterr().err
    assert cli.main([*words, "--overwrite", "--rate", "11025"]) == 0
    assert lab.sdr(clean, lab.load(tmp_path / "b.wav", mono=False).samples) > lab.sdr(
        clean, lab.load(tmp_path / "a.wav", mono=False).samples
    )
    assert cli.main([*words[:-1], words[1], "--overwrite"]) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_file(tmp_path, how):
    lab.save(tmp_path / "a.wav", lab.scene("song", 44100))
    with subprocess.Popen(
        [sys.executable, "-m", "lab", "denoise", "a.wav"], cwd=tmp_path
    ) as process:
        while len(list(tmp_path.iterdir())) < 2 and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(how)
    assert process.returncode == 130 and [path.name for path in tmp_path.iterdir()] == ["a.wav"]
