"""Noise in files as people save them is removed, and clean recordings come back."""

import numpy as np
import pytest

import lab
from lab.core.clamp import clamp
from lab.core.stft import phase
from lab.reproduce import noisy_files

pytestmark = pytest.mark.filterwarnings("ignore::lab.core.cautions.DataWarning")


@pytest.fixture(scope="module")
def plain(audio):
    return noisy_files.gains(str(audio / "solo/piano.mp3"), "music", "as it is", 0)


@pytest.mark.long
@pytest.mark.parametrize("saving", list(noisy_files.SAVINGS)[1:])
def test_most_of_the_gain_is_kept(audio, plain, saving):
    saved = noisy_files.gains(str(audio / "solo/piano.mp3"), "music", saving, 0)
    for measure in ("noisy_nmf, white", "restore, white"):
        assert plain[measure] > 8
        assert saved[measure] > 0.6 * plain[measure], measure
    if saving != "AAC":  # which spreads each click over a whole block; see docs/limits.md
        assert saved["noisy_nmf, stable"] > 0.6 * plain["noisy_nmf, stable"]


@pytest.mark.parametrize("sr", [8000, None])
@pytest.mark.parametrize("name", ["band", "guitar-1", "guitar-2"])
def test_dense_rock_comes_back(audio, name, sr):
    (row,) = noisy_files.harm(str(audio / f"dense/{name}.flac"), sr)
    assert row["noisy_nmf"] > 20
    assert row["restore"] > 20


@pytest.mark.parametrize(
    ("name", "start", "sr"), [("more/sugar-plum.ogg", 5, None), ("music/fishin.ogg", 15, 8000)]
)
def test_short_notes_are_not_taken_for_clumps(audio, name, start, sr):
    sound = lab.load(audio / name, sr, offset=start, duration=5)
    assert lab.sdr(sound, lab.noisy_nmf(sound, 20, n_iter=10).estimate) > 40


def test_the_pulses_of_a_trumpet_are_not_taken_for_clicks(audio):
    sound = lab.load(audio / "solo/trumpet.ogg", 8000)
    assert lab.sdr(sound, lab.noisy_nmf(sound, 20, n_iter=10).estimate) > 30


@pytest.mark.parametrize("domain", ["stft", "waveform"])
@pytest.mark.parametrize("kind", ["rare", "late"])
def test_rare_and_late_outliers_go_better_than_by_the_clamp(audio, kind, domain):
    x = lab.load(audio / "solo/piano.mp3", 8000, duration=5).samples
    rng, clean = np.random.default_rng(0), lab.stft(x) if domain == "stft" else x
    if kind == "rare":
        noisy = clean + (rng.random(clean.shape) < 1e-3) * 3 * np.abs(clean).max()
    else:
        damaged = lab.corrupt(x, domain, alpha=1.2, level=-25)
        noisy = damaged.stft if domain == "stft" else damaged.samples
        noisy[..., : noisy.shape[-1] // 2] = clean[..., : noisy.shape[-1] // 2]
    ours, Z = lab.noisy_nmf(noisy, 20, sr=8000, n_iter=20).estimate, noisy
    if domain == "waveform":
        ours, Z = lab.stft(ours), lab.stft(noisy)
    ours, clamped = (lab.sdr(x, lab.istft(S, len(x))) for S in (ours, phase(Z) * clamp(np.abs(Z))))
    assert ours > max(clamped, 20)
