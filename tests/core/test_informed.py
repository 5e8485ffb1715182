"""Separation by a score. The first alignment in a process waits for librosa to compile its DTW."""

from functools import cache

import numpy as np
import pytest

import lab
from lab.core.cautions import DataWarning
from lab.core.informed import alignment, filtering, solver
from lab.reproduce import informed as study

SR = 8000
pytestmark = pytest.mark.filterwarnings("error::lab.core.cautions.DataWarning")


@cache
def duet(seed=0, beats=16):
    """The notes of two random lines, and their sound."""
    rng, notes = np.random.default_rng(seed), []
    for part, low, step in (("high", 64, 1), ("low", 45, 2)):
        for beat in range(0, beats, step):
            notes.append((0.3 * beat, 0.3 * (beat + step), low + int(rng.integers(14)), part))
    notes = lab.Notes(notes, {"high": 56, "low": 0})
    return notes, lab.scene(notes, SR)


def worst(sound, result):
    return min(lab.sdr(sound.stems[part], stem) for part, stem in result.stems.items())


def moved(notes, warp=lambda time: time, shift=0):
    changed = ((warp(start), warp(end), pitch + shift, part) for start, end, pitch, part in notes)
    return lab.Notes(changed, notes.programs)


def test_templates_are_harmonic_and_follow_the_tuning():
    W = lab.pitch_templates([69, 127], 8000, 8000, tuning=415)
    assert W[:, 0].argmax() == 415 and W[:, 0].sum() == pytest.approx(1)
    assert W[830, 0] > 0 == W[620, 0]
    assert not W[:, 1].any()
    with pytest.raises(ValueError, match="not Hz"):
        lab.pitch_templates([440], 8000, 800)


def test_the_filter_divides_two_tones_in_one_bin_which_a_mask_cannot():
    steps = np.exp(1j * np.array([0.3, 0.9]))[:, None, None] * np.ones((2, 1, 200))
    parts = np.cumprod(steps, axis=-1)[:, None]
    found = filtering.coherent_parts(parts.sum(axis=0), np.ones(parts.shape), 0.9 * steps)
    assert np.allclose(found.sum(axis=0), parts.sum(axis=0))
    assert np.mean(np.abs(found - parts) ** 2) < 0.05  # a mask leaves 0.5
    halves = filtering.coherent_parts(parts.sum(axis=0), np.ones(parts.shape), 0 * steps)
    assert np.allclose(halves, parts.mean(axis=0))


def test_stems_keep_the_channels_and_sum_to_the_sound_across_segments(monkeypatch):
    notes, sound = duet()
    x = np.array([sound.samples, -0.5 * sound.samples])
    monkeypatch.setattr(solver, "SEGMENT", 100)
    done = []
    result = lab.informed_nmf(x, notes, SR, n_iter=5, align=False, progress=done.append)
    assert result.notes == notes and list(result.stems) == ["high", "low"]
    assert np.allclose(sum(result.stems.values()), x, atol=1e-12) and not result.residual.any()
    assert lab.sdr(-0.5 * sound.stems["low"], result.stems["low"][1]) > 10
    assert done == sorted(done) and done[-1] == pytest.approx(1)
    assert len(result.components) == result.fit.W.shape[1]


@pytest.mark.parametrize(("divergence", "gain"), [("kl", 1e-8), ("cauchy", 1e6), ("levy", 1)])
def test_any_divergence_separates_at_any_volume(divergence, gain):
    notes, sound = duet()
    options = {"align": False, "denoise": False}
    result = lab.informed_nmf(gain * sound.samples, notes, SR, divergence, 5, **options)
    assert lab.sdr(gain * sound.stems["low"], result.stems["low"]) > 10


@pytest.mark.parametrize("noise", ["stft", "waveform"])
def test_stable_noise_is_left_out_of_the_stems(noise):
    notes, sound = duet()
    x = lab.corrupt(sound, noise, alpha=1.2, level=-25).samples
    result = lab.informed_nmf(x, notes, SR, n_iter=5, align=False)
    assert result.is_denoised and worst(sound, result) > 6
    assert np.allclose(sum(result.stems.values()) + result.residual, x)


@pytest.mark.parametrize(
    ("samples", "notes", "cause"),
    [
        (np.zeros(SR), [(0, 1, 60, "a")], "silent"),
        (np.ones(100), [(0, 1, 60, "a")], "shorter"),
        (np.sin(np.arange(SR)), [], "at least one note"),
        (np.sin(np.arange(SR)), [(5, 6, 60, "a")], "None of the score's notes"),
    ],
)
def test_bad_input_is_explained(samples, notes, cause):
    with pytest.raises(ValueError, match=cause):
        lab.informed_nmf(samples, lab.Notes(notes), SR, align=False)


def test_a_sound_over_the_budget_is_refused(monkeypatch):
    notes, sound = duet()
    monkeypatch.setattr("lab.core.budget.limit_gigabytes", 0.001)
    with pytest.raises(ValueError, match="memory budget"):
        lab.informed_nmf_steps(sound, notes)


@pytest.mark.long
@pytest.mark.parametrize(
    ("warp", "shift", "sr"),
    [
        (lambda time: 3 + 2.5 * time, 0, SR),
        (lambda time: 0.5 * time + 0.4 * max(time - 2.4, 0), 1, SR),
        (lambda time: time, 0, 8160),
    ],
    ids=["slower", "changing, and a semitone up", "a third of a semitone sharp"],
)
def test_the_score_may_have_another_tempo_and_tuning(monkeypatch, warp, shift, sr):
    notes, sound = duet()
    monkeypatch.setattr(alignment, "CHUNK", 90)
    result = lab.informed_nmf(sound.samples, moved(notes, warp, shift), sr, n_iter=5)
    errors = [
        found.start - true.start * SR / sr for found, true in zip(result.notes, notes, strict=True)
    ]
    assert np.abs(errors).max() < 0.1 and worst(sound, result) > 10
    assert result.tuning == pytest.approx(440 * sr / SR * 2 ** (-shift / 12), abs=2)


@pytest.mark.long
def test_an_excerpt_is_found_and_a_part_that_rests_in_it_is_silent():
    notes, sound = duet(1, 40)
    longer = lab.Notes([*moved(notes, lambda time: 1.3 * time), (20, 30, 70, "later")])
    result = lab.informed_nmf(sound.samples[6 * SR : 10 * SR], longer, SR, n_iter=5)
    assert lab.sdr(sound.stems["low"][6 * SR : 10 * SR], result.stems["low"]) > 10
    assert not result.stems["later"].any()


@pytest.mark.long
@pytest.mark.parametrize("name", ["clarinet-drum", "drums"])
def test_drums_are_parts_too(name):
    sound, notes = lab.scene(name, SR), lab.load_notes(f"scene:{name}")
    assert worst(sound, lab.informed_nmf(sound, moved(notes, lambda t: 1.2 * t), n_iter=8)) > 5


@pytest.mark.long
def test_a_wrong_score_or_a_passage_that_it_lacks_is_flagged():
    notes, sound = duet(1, 40)
    with pytest.warns(DataWarning, match="does not match this sound"):
        assert lab.informed_nmf(sound, duet(2, 40)[0], n_iter=1).doubts
    x = np.r_[sound.samples, duet()[1].samples[: 4 * SR]]
    with pytest.warns(DataWarning, match="does not match the sound in places between 1"):
        lab.informed_nmf(x, notes, SR, n_iter=1)


@pytest.mark.long
def test_a_real_quartet_that_was_held_out(audio):
    folder = audio / "scored" / "chorale-08"
    stems = np.array([lab.load(folder / f"{p}.flac", duration=10).samples for p in study.QUARTET])
    notes, x = lab.load_notes(folder / "score.mid"), stems.sum(axis=0)

    def mean_sdr(estimates):
        return np.mean([lab.sdr(*pair) for pair in zip(stems, estimates, strict=True)])

    result = lab.informed_nmf(x, notes, 16000)
    assert study.onsets_found(result.notes, folder / "onsets.csv", 9.8) >= 0.85
    assert mean_sdr(result.stems.values()) > 7.5
    noisy = lab.corrupt(x, "stft", alpha=1.3, level=-25, n_fft=2048).samples
    assert mean_sdr(lab.informed_nmf(noisy, notes, 16000).stems.values()) > 5.5


@pytest.mark.long
def test_the_study_puts_ours_above_the_baselines():
    row = study.scored(study.SCENE, "clean", 0)
    assert row["equal shares"] < row["FMP"] < row["ours"]
