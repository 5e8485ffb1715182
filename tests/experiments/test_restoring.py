import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab.core.restoration.inpaint import METHODS
from lab.experiments import inpaint, repair
from lab.reproduce import records
from lab.reproduce.restoration import gap_methods, other_outliers
from lab.reproduce.study import values


def scores(audio, damage):
    rows = [*other_outliers(sorted((audio / "solo").iterdir()), [damage], 1)]
    return [np.array(values(rows, "SDR", method=name)) for name in ("Nothing", "Lévy", "Repair")]


@pytest.mark.long
def test_repair_on_the_papers_damage_and_on_clean_sound(audio):
    assert scores(audio, "paper 10%")[2].mean() >= 22
    assert scores(audio, "none")[2].min() >= 30


@pytest.mark.parametrize("damage", ["3 decades 1%", "3 decades 30%", "stable 1%", "stable 30%"])
@pytest.mark.long
def test_repair_beats_levy_and_doing_nothing_on_other_outliers(audio, damage):
    nothing, levy, ours = scores(audio, damage)
    margins = ours - np.maximum(nothing, levy)
    assert margins.min() > -0.5 and margins.mean() > 5


def test_repair_changes_only_its_outliers_at_any_scale():
    result = repair.run(repair.Settings(duration=3, n_iter=20))
    X, mended = result.noisy.magnitudes, result.entries["Repair"].solution
    assert list(result.entries) == list(repair.METHODS)
    assert_array_equal(mended.estimate[~mended.outliers], X[~mended.outliers])
    assert mended.outliers[result.hit].mean() > 0.97 and mended.outliers[~result.hit].mean() < 0.02
    assert lab.sdr(1e-12 * mended.estimate, lab.repair(1e-12 * X).estimate) > 40


@pytest.mark.parametrize("X", [np.zeros((6, 7)), np.ones((1, 1)), np.ones((1, 9)), np.eye(2)])
@pytest.mark.filterwarnings("ignore:This model cannot explain an exact zero")
def test_repair_of_degenerate_matrices_is_finite(X):
    assert np.isfinite(lab.repair(X).estimate).all()


def test_repair_fills_nan_in_a_matrix_that_is_not_sound(X, rng):
    hit, hidden = rng.random(X.shape) < 0.05, rng.random(X.shape) < 0.05
    assert lab.sdr(X, lab.repair(np.where(hidden, np.nan, X + 300 * hit), rank=4).estimate) > 14


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.long
def test_trumpet_and_piano_are_filled_and_separated(seed):
    result = inpaint.run(inpaint.Settings(seed=seed))
    assert result.snr(result.restored) >= 10.7
    factors = [result.factor(k) for k in range(2)]
    assert_allclose(sum(factors), result.filling.samples, atol=1e-9)
    table = [
        [lab.sdr(stem, factor) for factor in factors] for stem in result.original.stems.values()
    ]
    assert sorted(np.argmax(table, axis=1)) == [0, 1] and np.max(table, axis=1).min() > 5


@pytest.mark.long
def test_the_default_is_best_on_real_music(audio):
    names = ["solo/guitar.wav", "solo/piano.mp3", "music/vibeace.ogg", "music/brahms.ogg"]
    rows = [row for name in names for row in gap_methods(str(audio / name))]
    default, *others = (np.mean(values(rows, "SNR in", method=name)) for name in METHODS.values())
    assert default >= max(others)


@pytest.mark.parametrize("method", METHODS)
def test_observed_samples_are_untouched_and_edges_do_not_click(method):
    x = (lab.scene("piano", 8000).samples[:12000] * [[1], [0.5]]).astype(np.float32)
    missing = np.zeros(12000, bool)
    missing[:200] = missing[3200:3840] = missing[6000:6003] = missing[-300:] = True
    y = lab.inpaint(np.where(missing, np.nan, x), 8000, missing, method=method).samples
    assert y.dtype == x.dtype and y[:, ~missing].tobytes() == x[:, ~missing].tobytes()
    assert lab.sdr(x[:, 3200:3840], y[:, 3200:3840]) > 6
    for edge in (3200, 3840, 6001):
        near = np.s_[:, edge - 8 : edge + 8]
        assert np.abs(np.diff(y[near], 2)).max() < 1.3 * np.abs(np.diff(x[near], 2)).max()


@pytest.mark.long
def test_scattered_losses_and_a_long_sound(rng):
    x = np.tile(lab.scene("guitar", 8000).samples[:48000], 4)
    missing = (rng.random(len(x)) < 0.2) & (np.arange(len(x)) < 16000)
    missing[100_000:100_300] = missing[180_000:180_300] = True
    y = lab.inpaint(x * ~missing, 8000, missing).samples
    assert lab.sdr(x[:16000], y[:16000]) > 25
    assert min(lab.sdr(x[at : at + 300], y[at : at + 300]) for at in (100_000, 180_000)) > 5


def test_dropouts_are_found_and_rests_are_not(tmp_path):
    x = np.round(np.r_[np.zeros(900), lab.scene("piano", 22050).samples] * 2000) / 2000
    x[20_000:21_000] = 0
    assert_allclose(np.flatnonzero(lab.find_dropouts(x, 22050))[[0, -1]], [20_000, 20_999], atol=2)
    assert lab.inpaint(x, 22050).samples[20_000:21_000].std() > 0.01
    lab.save(tmp_path / "a.wav", x, 22050)
    result = inpaint.run(
        inpaint.Settings(sound=tmp_path / "a.wav", gaps="dropouts", method="prediction")
    )
    assert result.filling.damage.missing.sum() == pytest.approx(1000 * 16000 / 22050, abs=50)


def test_a_hole_in_one_band_is_cut_out_and_filled():
    result = inpaint.run(inpaint.Settings(gaps="none", holes="1.1-1.3 @ 300-1200", n_iter=40))
    damage = result.filling.damage
    assert result.snr(damage.gabor.magnitudes(damage.samples)) < 4 < 8 < result.snr(result.restored)
    assert_array_equal(result.filling.samples[:17600], result.original.samples[:17600])


def test_bad_gaps_are_explained():
    for missing, words in [
        (np.ones(900, bool), "Nothing is observed"),
        (np.ones(9, bool), "shape"),
    ]:
        with pytest.raises(ValueError, match=words):
            lab.inpaint(np.ones(900), 8000, missing)
    with pytest.raises(ValueError, match="not a hole"):
        inpaint.Settings(holes="2-1")


def test_the_study_of_real_damage_scores_restore_beside_doing_nothing(monkeypatch):
    monkeypatch.setattr(records, "SECONDS", 1.0)
    monkeypatch.setattr(records, "FILTERS", ())
    sdr = {row["method"]: row["SDR"] for row in records.scored("scene:piano", ["clicks"], 0, None)}
    assert sdr["nothing"] == pytest.approx(12) and sdr["restore"] > sdr["nothing"] + 5
