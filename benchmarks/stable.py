"""Stable laws beside SciPy's levy_stable, and stable NMF beside Cauchy NMF."""

from functools import partial

from scipy.stats import levy_stable

import lab
from benchmarks.measure import paired, report, spectrogram

POINTS, FEW = 100_000, 200


def main() -> None:
    for alpha, beta in [(0.5, 0.3), (1.0, 0.5), (1.5, 0.0), (1.9, -1.0)]:
        x, name = lab.stable.sample(alpha, beta, size=POINTS, seed=0), f"α {alpha:g}, β {beta:g}"
        # Nothing is cached between calls, so our time includes building the table.
        times = paired(
            {
                "pdf": partial(lab.stable.pdf, x, alpha, beta),
                "their pdf": partial(levy_stable.pdf, x[:FEW], alpha, beta),
                "sample": partial(lab.stable.sample, alpha, beta, size=10 * POINTS),
                "their sample": partial(levy_stable.rvs, alpha, beta, size=10 * POINTS),
            }
        )
        a_point = times["their pdf"] / FEW / (times["pdf"] / POINTS)
        report(f"{name}: pdf, speed a point over SciPy", a_point, "×", least=500)
        speed = times["their sample"] / times["sample"]
        report(f"{name}: sampling, speed over SciPy", speed, "×", least=5)
    models = ["cauchy", lab.Stable(0.7), lab.Stable(1.5), lab.PositiveStable(0.3)]
    X = spectrogram(501, 960)
    times = paired({str(model): partial(lab.nmf, X, 30, model, 100) for model in models})
    for model in map(str, models[1:]):
        report(f"{model}: an iteration over Cauchy's", times[model] / times["cauchy"], "×", most=3)
