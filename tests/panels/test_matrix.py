"""The Tables panel."""

import io
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lab
from lab.core.readable import FOLDER_VARIABLE
from lab.experiments import matrix
from lab.panels.app import settings_json
from lab.plots.spec.zoom import zoomed

X = np.random.default_rng(0).random((12, 9)) + 0.1
QUICK = {"rank": 2, "n_iter": 10, "synchronous": True}


@pytest.mark.parametrize("divergence", ["levy", "is"])
def test_the_fit_is_of_the_matrix_as_given_in_any_form(tmp_path, divergence):
    np.save(tmp_path / "m.npy", X)
    pd.DataFrame(X).to_csv(tmp_path / "m.csv", sep=";", decimal=",")
    expected = lab.nmf(X, 2, divergence, 10).estimate
    for given in [X, pd.DataFrame(X), tmp_path / "m.npy", tmp_path / "m.csv"]:
        panel = lab.panels.matrix(given, divergence=divergence, **QUICK)
        np.testing.assert_allclose(panel.wait().fit.estimate, expected, rtol=1e-6)
        exec(panel.python(), space := {"X": given})
        assert space["result"].score == panel.result.score
    assert X.flags.writeable


def test_a_matrix_of_booleans_is_read_as_numbers():
    result = matrix.run(matrix.Settings(X=X > 0.5, divergence="kl", n_iter=3))
    assert result.X.sum() == (X > 0.5).sum() and result.score > 0


def test_the_dyes_rank_and_spikes_are_found():
    result = matrix.run(matrix.Settings())
    assert min(result.held_out, key=result.held_out.get) == 4
    spikes = result.X > result.table.clean + 400
    assert result.rejected[spikes].mean() > 0.9 and result.rejected[~spikes].mean() < 0.002


def test_held_out_entries_are_not_seen():
    noise = np.random.default_rng(0).random((30, 30))
    settings = matrix.Settings(X=noise, rank=30, divergence="euclidean", compare_ranks=False)
    assert matrix.run(settings).score > 95


def test_labels_stay_text_in_the_downloads():
    frame = pd.DataFrame(X[:4, :2], ["=1+1", "007", "<b>é</b>", 'a,"b"'], ["$\\x$", "@x"])
    result = lab.panels.matrix(frame, **QUICK).wait()
    W, H = (pd.read_csv(io.BytesIO(result.files()[f"{n}.csv"]()), index_col=0) for n in "WH")
    assert list(W.index) == ["'=1+1", *frame.index[1:]] and list(H) == ["$\\x$", "'@x"]
    np.testing.assert_allclose(W.to_numpy() @ H.to_numpy(), result.fit.V)


def test_damage_is_added_when_asked_and_ends_with_its_matrix():
    panel = lab.panels.matrix("example:digits", outliers=0.1, missing=0.2, **QUICK)
    result = panel.result
    assert np.isnan(result.X).mean() == pytest.approx(0.2, abs=0.01)
    assert (result.X > result.table.values).mean() == pytest.approx(0.08, abs=0.01)
    panel.controls["X"].value = X
    np.testing.assert_array_equal(panel.result.X, X)
    with pytest.raises(ValueError, match="object in this notebook"):
        settings_json.write("matrix", panel.settings)


def test_the_dashboard_reads_only_the_served_folder(tmp_path, monkeypatch):
    (tmp_path / "served").mkdir()
    for path in ["outside.npy", "served/inside.npy"]:
        np.save(tmp_path / path, X)
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "served"))
    panel = lab.panels.matrix("inside.npy", **QUICK)
    assert panel.result.X.shape == X.shape
    panel.set(X="../outside.npy")
    assert "outside the folder" in panel.error


def test_zooming_into_a_wide_matrix_shows_its_single_columns():
    X = np.ones((4, 4000)) + np.arange(4000) % 2
    result = lab.experiments.matrix.run(lab.experiments.matrix.Settings(X=X, rank=1, n_iter=5))
    (given, _, estimate), (_, H, *_), _ = lab.plots.matrix.view(result).rows
    for picture in (given, estimate, H):
        near = zoomed(picture, {"Column": (100.5, 120.5)})
        assert np.ptp(picture.levels) < 30 and np.ptp(near.levels) > 90


def test_a_table_from_python_opens_as_one_that_is_chosen_in_the_page(tmp_path):
    signed = np.outer(np.arange(20), np.arange(1, 13)) - 0.02
    pd.DataFrame(signed).add_prefix("s").to_csv(path := tmp_path / "m.csv")
    page, later = lab.panels.matrix(**QUICK), lab.panels.matrix(**QUICK)
    page.controls["X"].value = str(path)
    later.set(X=signed)
    opened = [lab.panels.matrix(each, **QUICK) for each in (path, signed, pd.DataFrame(signed))]
    for panel in (later, *opened):
        assert replace(panel.settings, X=str(path)) == page.settings
        np.testing.assert_allclose(panel.wait().fit.estimate, page.wait().fit.estimate, atol=1e-6)
    later.set(X="example:dyes")
    assert later.settings.divergence == "cauchy" and not later.settings.estimate_alpha


@pytest.mark.parametrize(
    ("asked", "divergence"),
    [
        ({"divergence": "cauchy"}, "cauchy"),
        ({"divergence": "kl"}, "kl"),
        ({"sparsity": 0.5}, "cauchy"),
        ({"update": "mm"}, "cauchy"),
        ({"noisy_model_alpha": 1.5}, "noisy"),
        ({"estimate_alpha": False}, "noisy"),
    ],
)
def test_keywords_about_the_model_take_effect(asked, divergence):
    settings = lab.panels.matrix(X, **asked, **QUICK).settings
    assert settings.divergence == divergence and not settings.estimate_alpha
    assert asked.items() <= settings.values().items()


def test_a_chosen_model_stays_when_python_gives_another_table():
    panel = lab.panels.matrix(X, divergence="kl", **QUICK)
    panel.set(X=2 * X)
    assert panel.settings.divergence == "kl"


def test_a_link_that_names_no_model_keeps_cauchy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("m.npy", X)
    stored = matrix.Settings(X=str(tmp_path / "m.npy"), n_iter=2)
    link = settings_json.for_address(settings_json.Setup("matrix", stored))
    assert "divergence" not in link
    with closing(lab.panels.dashboard("matrix", n_iter=2)) as board:
        assert board.restore(link).settings.divergence == "cauchy"


def test_a_real_table_of_counts_is_fitted_better_than_by_zeros(audio):
    path = audio.parent / "tables/real/Samples_CNV.txt"
    result = lab.panels.matrix(path, plots=["entries"], synchronous=True).wait()
    assert np.linalg.norm(result.X - result.fit.estimate) < 0.7 * np.linalg.norm(result.X)


def test_a_table_with_negative_entries_needs_the_additive_model(tmp_path):
    signed = np.outer(np.arange(20), np.arange(1, 13)) - 0.02
    pd.DataFrame(signed).add_prefix("s").to_csv(path := tmp_path / "m.csv")
    panel = lab.panels.matrix(path, divergence="cauchy", **QUICK)
    with pytest.warns(UserWarning, match="negative.*divergence='noisy'"):
        assert panel.wait() is None
    with pytest.raises(ValueError, match=r"row 1, column 1.*divergence='noisy'"):
        matrix.run(matrix.Settings(X=signed))
    panel.set(X="example:dyes")
    panel.controls["X"].value = str(path)
    result = panel.wait()
    assert result.method == "Parts + noise" and result.settings.estimate_alpha
    np.testing.assert_allclose(result.fit.estimate, signed, atol=0.5)
    assert result.rivals == {"KL": None, "Euclidean": None, "Cauchy": None}
    panel.set(transpose=True, skip_columns="s0")
    assert "11 × 20. Transposed: rows “s1” to “s11”" in lab.plots.matrix.view(panel.result).caption
    panel.controls["X"].value = "example:dyes"
    assert panel.settings.divergence == "cauchy" and not panel.settings.transpose


def test_each_rival_scores_as_it_does_when_chosen_and_true_components_come_back():
    quick = {"compare_ranks": False, "n_iter": 100}
    result = matrix.run(matrix.Settings(**quick))
    kl = matrix.run(matrix.Settings(divergence="kl", compare_models=False, **quick))
    assert result.models["KL"] == kl.score > result.models["Cauchy"]
    assert result.models["Parts + noise"] < result.models["Euclidean"]
    assert len(result.cosines) == 2 and result.step == result.total
    blocks = np.kron(np.eye(3), np.ones((8, 8))) + 0.01
    noise = np.random.default_rng(0).random((24, 24))
    sure, unsure = (
        matrix.run(matrix.Settings(X=given, rank=rank, divergence="kl", **quick)).agreement
        for given, rank in [(blocks, 3), (noise, 10)]
    )
    assert sure.min() > 0.99 and unsure.min() < 0.85


def test_columns_of_unlike_size_are_no_structure_either_way_round():
    noise = np.random.default_rng(0).uniform(1, 2, (200, 20)) * np.logspace(0, 3, 20)
    for transpose in (False, True):
        settings = matrix.Settings(X=noise, rank=1, transpose=transpose, compare_ranks=False)
        assert matrix.run(settings).score == pytest.approx(100, abs=8)


def test_zeros_that_are_left_out_get_a_note_and_no_warning(recwarn):
    counts = np.random.default_rng(0).poisson(0.7, (30, 20))
    panel = lab.panels.matrix(counts, divergence="cauchy", **QUICK)
    caption = lab.plots.matrix.view(panel.wait()).caption
    assert f"leaves exact zeros out ({(counts == 0).sum()} here)" in caption
    assert not [each for each in recwarn if issubclass(each.category, UserWarning)]
