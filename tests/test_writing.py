"""Runs the lessons, their solutions and the manual's examples, and checks what the prose claims."""

import re
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import lab

ROOT = Path(__file__).parent.parent
CODE = re.compile(r"```python\n(.*?)```", re.DOTALL)


def explored(**settings):
    return lab.experiments.explorer.run(lab.experiments.explorer.Settings(**settings))


def one_pitch_each():
    """Whether seven components of the piano peak at seven different frequencies."""
    W = explored(sound="scene:piano", noise="none", divergence="kl", rank=7).fit.W
    return len(set(W.argmax(axis=0) // 2)) == 7


#: For each lesson, its claims in the names of its own cells and solutions.
CLAIMS = {
    "01-first-tour": [
        "sdr['kl'] < 0 < sdr['levy']",
        "fit.W.size + fit.H.size < X.size / 5",
        "silence == 0 and sdr['kl'] < low_rank < sdr['levy']",
    ],
    "02-heavy-tails": [
        "0.9 < lab.stable.ppf(0.75, 1) / lab.stable.ppf(0.75, 2) < 1.1",
        "lab.stable.isf(1e-4, 1) > 100 * lab.stable.isf(1e-4, 2)",
        "abs(rarer / 10**1.5 - 1) < 0.01",
        "np.allclose([gain[2], gain[1], gain[0.5]], [0.1, 1, 100], rtol=0.1)",
        "abs(law.alpha - 1.3) < 0.05 and width < 0.2 and round(median, 1) == 2.2 and negative == 0",
    ],
    "03-nmf": [
        "one_pitch_each() and agreement > 60",
        "max(sdr, key=sdr.get) == 'euclidean' and min(typical, key=typical.get) == 'is'",
        "not same and hidden > 10",
    ],
    "04-robustness": [
        "explored(duration=4, height=20).sdr > explored(duration=4).sdr - 2",
        "np.allclose(fitted['kl'], [100.9, 0.9001]) and np.allclose(fitted['cauchy'], 1, atol=0.3)",
        "np.allclose(fitted['levy'], [10 / 9.001, 10 / 1009])",
        "np.diff(costs['naive']).max() > 0 > np.diff(costs['mm']).max()",
        "abs(step - 2 / 3) < 1e-3 and np.diff(me).max() < 0 and score['levy'] < score['cauchy']",
        "fast[-1] < costs['mm'][-1] and np.diff(fast).max() < 0",
    ],
    "05-alpha-wiener": [
        "min(miss, key=miss.get) == 1 and max(sdr, key=sdr.get) == 2",
        "half > 40 and binary < sdr[2]",
    ],
    "06-separation": [
        "lab.experiments.separate.run(lab.experiments.separate.Settings(grouping='oracle'))"
        ".groups.sum() < 5",
        "(scores.sdr <= scores.sir).all() and scores.sdr.min() > 0",
        "min(sdr['Lévy, oracle'], sdr['Harmonic, blind']) > sdr['Lévy, blind'] + 3",
        "idle.sar.min() > 100 and idle.sir.max() < 5 and round(halved) == 3",
    ],
    "07-restoration": [
        "untouched and filled > 3 and sdr['Repair'] > sdr['Lévy'] + 10",
        "harm > 30 and left > 25",
    ],
    "08-denoising": [
        "abs(law.alpha - alpha) < 0.05 and abs(stable.alpha - alpha) < 0.1",
        "abs(gaussian.samples).max() > 0.9 * abs(noisy).max()",
        "min(index, key=index.get) == 'silence' and max(sdr, key=sdr.get) == 'stable'",
        "median < sdr['stable'] - 3 and found > 1.9",
    ],
    "09-your-own-data": [
        "explored(sound='scene:clarinet-drum', noise='none', divergence='kl').sdr"
        " > explored(sound='scene:clarinet-drum', noise='none').sdr",
        "max(sdr['kl'], sdr['hellinger']) < 0 and sdr['cauchy'] > 15",
        "np.diff(fit.costs).max() <= 0 and abs(error) < 1e-6 and 0.04 < wild.mean() < 0.06",
    ],
}


@pytest.fixture
def names(monkeypatch, tmp_path):
    """A namespace for the code, whose panels must end without an error."""
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    panels, make = [], lab.panels.Panel.__init__
    monkeypatch.setattr(
        lab.panels.Panel, "__init__", lambda p, *a, **k: (make(p, *a, **k), panels.append(p))[0]
    )
    yield {"explored": explored, "one_pitch_each": one_pitch_each, "np": np}
    plt.close("all")
    for panel in panels:
        panel.wait(60)
        assert not panel.error
        panel.close()


def test_every_notebook_is_checked_and_stored_without_outputs():
    paths = sorted((ROOT / "notebooks").glob("*.ipynb"))
    assert [path.stem for path in paths] == ["00-start", *CLAIMS, "dashboard"]
    assert not any(cell.get("outputs") for path in paths for cell in nbformat.read(path, 4).cells)


@pytest.mark.parametrize("lesson", CLAIMS)
@pytest.mark.long
def test_a_lessons_claims_are_true(lesson, names):
    for cell in nbformat.read(ROOT / f"notebooks/{lesson}.ipynb", 4).cells:
        for code in [cell.source] if cell.cell_type == "code" else CODE.findall(cell.source):
            exec(code, names)
    assert [claim for claim in CLAIMS[lesson] if not eval(claim, names)] == []


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/extending.md"])
@pytest.mark.long
def test_the_manuals_examples_run(page, names):
    blocks = CODE.findall((ROOT / page).read_text("utf-8"))
    assert blocks
    for code in blocks:
        exec(code, names)


def test_the_manual_covers_the_public_names_and_its_links_lead_somewhere():
    api = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in lab.__all__ + lab.stable.__all__ if name not in api] == []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)
