import csv
import io

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

from lab import cli
from lab.experiments import explorer, laws, robustness
from lab.experiments.sweeps.parallel import csv_bytes


@pytest.mark.long
def test_one_process_two_processes_and_dask_give_identical_numbers():
    settings = robustness.Settings(runs=1, size=20, rank=2, n_iter=30)
    rows = robustness.run(settings, 1).rows
    assert len(rows) == 5 * len(robustness.METHODS)
    assert robustness.run(settings, 2).rows == rows
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2}
    with LocalCluster(**local) as cluster, Client(cluster), joblib.parallel_config("dask"):
        assert robustness.run(settings).rows == rows


@pytest.mark.parametrize(("data", "alpha"), [("positive", 0.2), ("additive", 0.6)])
def test_the_matched_model_beats_the_fixed_ones_on_its_own_data(data, alpha):
    rows, _ = robustness.trial(robustness.Settings(data=data), alpha, 0)
    error = {row["method"]: row["error_db"] for row in rows}
    assert error["Matched α"] < min(error["Cauchy ME"], error["Lévy"], error["RPCA"])
    assert error["Cauchy ME"] < min(error["KL"], error["IS"]) / 2


@pytest.mark.long
def test_reproduce_writes_figures_and_tables_and_keeps_earlier_ones(tmp_path, capsys):
    words = ["reproduce", "laws", "robustness", "--runs", "1", "--out", str(tmp_path)]
    assert cli.main(words) == 0
    assert (tmp_path / "robustness/levy-fig2.png").read_bytes().startswith(b"\x89PNG")
    said = "".join(page.read_text("utf-8") for page in tmp_path.rglob("*.md"))
    assert "The α-dispersion and, below it, the KL divergence between" in said
    assert "The KL divergence between the true scales σ and their estimates, for the magn" in said
    with (tmp_path / "robustness/cauchy-figs2-4.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 80 and all(np.isfinite(float(row["log_kl"])) for row in rows)
    with (tmp_path / "robustness/levy-fig2.csv").open(encoding="utf-8") as file:
        assert not any("α" in row["method"] for row in csv.DictReader(file))  # ours stand apart
    assert cli.main(["reproduce", "laws", "--format", "pdf", "--out", str(tmp_path / "p")]) == 0
    assert (tmp_path / "p/laws/levy-fig1.pdf").read_bytes().startswith(b"%PDF")
    assert cli.main(words) == 1 and "already exists" in capsys.readouterr().err


def test_csv_text_cannot_become_a_formula():
    rows = csv.reader(io.StringIO(csv_bytes([{"file": "=1+1", "sdr": -3.5}]).decode()))
    assert list(rows)[1] == ["'=1+1", "-3.5"]


@pytest.mark.parametrize(("alpha", "beta"), [(0.3, 1), (1, 0.8), (1.7, -0.5)])
def test_rescaled_sums_follow_the_law_of_their_terms(alpha, beta):
    result = laws.run(laws.Settings(alpha=alpha, beta=beta, scale=2))
    assert len(result.draws) == 10_000
    assert stats.ks_2samp(result.draws, result.sums).pvalue > 0.001


def test_the_explorer_runs_rpca_and_estimates_alpha():
    assert explorer.run(explorer.Settings(divergence="rpca", duration=4)).sdr > 2
    settings = explorer.Settings(
        divergence="stable", estimate_alpha=True, noise="stft", noise_level=20, rank=2, duration=3
    )
    assert explorer.run(settings).fit.divergence.alpha == pytest.approx(1.2, abs=0.1)


def test_a_sweep_fits_one_method_and_gets_the_panels_score():
    settings = robustness.Settings(runs=1, size=20, rank=2, n_iter=20, ours=False)
    *_, lean = robustness.score_steps(settings)
    assert {row["method"] for row in lean.rows} == {"Lévy"}
    assert lean.score == robustness.run(settings, progress=None).score
