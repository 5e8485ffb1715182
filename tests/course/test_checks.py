"""A lesson's checks reject likely wrong answers, and accept right ones written in other ways."""

import numpy as np
import pytest

from lab.course import copies

SAME = "def same_model(W1, H1, W2, H2): A, B = W1 @ H1, W2 @ H2; return "
CHANCE = "def outlier_probability(x, v, p, top): return "
SAMPLE = (
    "def best_sample(x, m, a): {}; x[m] = 0; return -a @ lfilter(a, 1, x)[m:][: len(a)] / (a @ a)"
)
MEND = """def mend(x, bad, a):
    A, y = convolution_matrix(a, len(x), "valid"), {}
    y[bad] = -np.linalg.pinv(A[:, bad]) @ A[:, ~bad] @ x[~bad]
    return y"""
CLICK = "def click_magnitudes(length, at): return abs(lab.stft(np.eye(1, length, {})[0]))"
UPDATE = "def masked_update(X, B, W, H): H *= W.T @ (B * X / (W @ H)) / (W.T @ {}); return H"
ANSWERS = [
    ("01", True, CLICK.format("at")),
    ("01", False, CLICK.format("at - 1")),
    ("03", True, SAME + "np.allclose(A, B, rtol=0, atol=A.max() / 100)"),
    ("03", False, SAME + "abs(A.sum() - B.sum()) <= 0.01 * A.sum()"),
    ("03", False, SAME + "abs(A - B).mean() <= 0.01 * A.max()"),
    ("07", True, UPDATE.format("B")),
    ("07", False, UPDATE.format("np.ones_like(B)")),
    ("07", True, CHANCE + "1 / (1 + (1 - p) * top * np.exp(-x / v) / (p * v))"),
    ("07", False, CHANCE + "1 / (1 + (1 - p) * 10 * np.exp(-x / v) / (p * v))"),
    ("07", False, "def lead_by_gap(settings): return {20: -9, 80: -3, 240: 0}"),
    ("08", False, "def gain_by_alpha(settings): return {1.0: 3, 1.5: 2, 2.0: 1}"),
    ("10", True, SAMPLE.format("x = x.copy()")),
    ("10", False, SAMPLE.format("pass")),
    ("10", True, MEND.format("np.array(x)")),
    ("10", False, MEND.format("x")),
    ("10", False, "def gain_by_strength(settings): return {0: 0, 0.5: 2, 1: 3, 2: 30}"),
]


@pytest.mark.parametrize(("lesson", "right", "answer"), ANSWERS, ids=range(len(ANSWERS)))
def test_a_check_tells_right_from_wrong(lesson, right, answer, names, capsys, monkeypatch):
    monkeypatch.delenv("STABLE_LAB_STRICT", raising=False)
    (path,) = (path for path in copies.sources() if path.name.startswith(lesson))
    cells = copies.edition(path, solutions=True)["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    call = answer.removeprefix("def ").partition("(")[0] + "("
    check = next(text for text in code if text.startswith("with check") and call in text)
    setup = [text for text in code if text.startswith("# A small problem for the checks.")]
    names["rng"] = np.random.default_rng(0)
    for text in (code[0], *setup, answer, check):
        exec(text, names)
    assert ("✓ Correct." if right else "✗ Not right yet.") in capsys.readouterr().out
