"""lab.nmf beside scikit-learn and torchnmf: float32, one start, the same threads.

Every time is that of a whole call, with its checks and set-up.
"""

import tracemalloc
from functools import partial
from unittest import mock

import numpy as np
from sklearn.decomposition import non_negative_factorization

import lab
from benchmarks.measure import THREADS, paired, report, spectrogram
from lab.core.checks import Array
from lab.core.nmf.divergences import resolve

RANK, ITERATIONS = 30, 100
Start = tuple[Array, Array]


def start(X: Array) -> Start:
    """As scikit-learn's own random start."""
    rng, level = np.random.default_rng(0), np.sqrt(X.mean() / RANK)
    W, H = rng.standard_normal((len(X), RANK)), rng.standard_normal((RANK, X.shape[1]))
    return (level * np.abs(W)).astype(np.float32), (level * np.abs(H)).astype(np.float32)


def ours(
    X: Array, first: Start, model: object, n_iter: int = ITERATIONS, **more: object
) -> lab.Fit:
    return lab.nmf(X, RANK, model, n_iter, W=first[0], H=first[1], **more)


def scikit(X: Array, first: Start, beta: int, n_iter: int = ITERATIONS) -> Start:
    options = {"init": "custom", "solver": "mu", "beta_loss": beta, "max_iter": n_iter, "tol": 0}
    return non_negative_factorization(X, first[0].copy(), first[1].copy(), RANK, **options)[:2]


def with_torch(X: Array, first: Start, beta: int) -> None:
    import torch
    import torchnmf

    model = torchnmf.nmf.NMF(W=torch.tensor(first[1].T), H=torch.tensor(first[0]))
    model.fit(torch.from_numpy(X), beta=beta, tol=-np.inf, max_iter=ITERATIONS)


def products(X: Array, first: Start, halves: int) -> None:
    """The matrix products of an iteration, in NumPy, and nothing else."""
    (W, H), V = first, np.empty_like(X)
    for _ in range(ITERATIONS):
        for _ in range(2):
            np.matmul(W, H, out=V)
        for _ in range(halves):
            V @ H.T
            W.T @ V


def scikits_cost(X: Array, first: Start, beta: int) -> float:
    """The cost that scikit-learn reaches in 200 iterations."""
    W, H = scikit(X, first, beta, 200)
    return float(lab.Beta(beta).cost(X.astype(float), W.astype(float) @ H).sum())


def against_peers(X: Array, first: Start, beta: int, name: str) -> None:
    model = lab.Beta(beta)
    times = paired(
        {
            "ours": partial(ours, X, first, model),
            "scikit": partial(scikit, X, first, beta),
            "torch": partial(with_torch, X, first, beta),
            "products": partial(products, X, first, 1 if beta == 1 else 2),
        }
    )
    report(f"{name}: an iteration", 1000 * times["ours"] / ITERATIONS, " ms")
    faster = np.minimum(times["scikit"], times["torch"])
    report(f"{name}: speed over the faster peer", faster / times["ours"], "×", least=2)
    report(f"{name}: time over the bare products", times["ours"] / times["products"], "×")

    goal = scikits_cost(X, first, beta)
    reached = ours(X, first, model, 400, update="accelerated").costs <= goal
    needed = int(np.argmax(reached)) + 1 if reached.any() else None
    if needed is None:
        report(f"{name}: scikit-learn's cost was not reached", 0, "×", least=4)
        return
    times = paired(
        {
            "ours": partial(ours, X, first, model, needed, update="accelerated"),
            "scikit": partial(scikit, X, first, beta, 200),
        }
    )
    sooner = times["scikit"] / times["ours"]
    report(
        f"{name}: scikit-learn's cost at 200, in {needed} iterations", sooner, "× sooner", least=4
    )


def coarse_sooner(X: Array, beta: int, name: str) -> float:
    """How many times sooner the coarse start reaches scikit-learn's cost: the median of 5 seeds."""
    first = start(X)
    goal = scikits_cost(X, first, beta)
    fit = partial(lab.nmf, X, RANK, lab.Beta(beta), update="accelerated", init="coarse")
    reached = [fit(200, seed=seed).costs <= goal for seed in range(5)]
    needed = {seed: int(each.argmax()) + 1 for seed, each in enumerate(reached) if each.any()}
    contestants = {f"seed {seed}": partial(fit, count, seed=seed) for seed, count in needed.items()}
    times = paired(contestants | {"scikit": partial(scikit, X, first, beta, 200)}, 3)
    sooner = np.zeros(len(reached))  # a seed that never gets there keeps its 0
    for seed in needed:
        sooner[seed] = np.median(times["scikit"] / times[f"seed {seed}"])
    spread = f"{sooner.min():.1f} to {sooner.max():.1f}×, in {sorted(needed.values())} iterations"
    report(f"{name}: coarse start ({spread})", sooner, "× sooner")
    return float(np.median(sooner))


def coarse_start() -> None:
    """The time to scikit-learn's cost, with the start's own time counted. It needs no PyTorch."""
    X, size = spectrogram(1025, 2600), "1025 × 2600"
    kl, itakura_saito = coarse_sooner(X, 1, f"{size} kl"), coarse_sooner(X, 0, f"{size} is")
    mean = np.sqrt(kl * itakura_saito)
    report(f"{size}: coarse start, geometric mean of kl and is", mean, "× sooner", least=12)


def heavy_tails(X: Array, size: str) -> None:
    contestants = {
        name: partial(lab.nmf, X, RANK, name, ITERATIONS) for name in ("is", "levy", "cauchy")
    }
    times = paired(contestants | {"products": partial(products, X, start(X), 2)}, 9)
    for name in ("levy", "cauchy"):
        report(f"{size} {name}: time over IS", times[name] / times["is"], "×", most=1.25)
        report(f"{size} {name}: time over the bare products", times[name] / times["products"], "×")


def with_emphasis(X: Array, size: str) -> None:
    models = {"Cauchy": "cauchy", "Lévy": "levy", "α = 0.8": lab.Stable(0.8), "t": lab.StudentT(2)}
    for name, model in models.items():
        fit = partial(lab.nmf, X, 10, model, 200)
        times = paired({"plain": fit, "emphasis": partial(fit, emphasis=1)})
        ratio = times["emphasis"] / times["plain"]
        report(f"{size} {name}: time with emphasis over that without", ratio, "×", most=1.3)


def growth(X: Array, size: str) -> None:
    longer = np.tile(X, 10)
    for name in ("kl", "is"):
        fit = partial(lab.nmf, rank=RANK, divergence=name, n_iter=50)
        times = paired({"one": partial(fit, X), "ten": partial(fit, longer)})
        report(f"{size} {name}: ten times the frames", times["ten"] / times["one"], "×", most=12)
        tracemalloc.start()
        fit(X)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        report(f"{size} {name}: peak extra memory over X", peak / X.nbytes, "×", most=3)


def bare_updates(X: Array, first: Start, name: str, weights: Array | None) -> None:
    """Multiplicative updates as one would write them in NumPy, with no checks and no cost."""
    (W, H), model = (factor.copy() for factor in first), resolve(name)

    def halves(V: Array) -> tuple[Array, Array | None]:
        if name == "kl":
            N, D = X / V, None  # all ones
        elif name == "is":
            D = 1 / V
            N = X * D * D
        else:
            N, D = model.halves(X, V)
        return (N, D) if weights is None else (weights * N, weights if D is None else weights * D)

    for _ in range(ITERATIONS):
        N, D = halves(W @ H)
        W *= (N @ H.T / (H.sum(axis=1) if D is None else D @ H.T)) ** model.exponent
        N, D = halves(W @ H)
        H *= (W.T @ N / (W.sum(axis=0)[:, None] if D is None else W.T @ D)) ** model.exponent


def without_compiled_code() -> None:
    """The NumPy fallback beside a bare loop. Only the fallback computes the cost."""
    X = spectrogram(501, 960)
    first, draws = start(X), np.random.default_rng(0).random(X.shape, np.float32)
    masks = {"": None, ", mask": (draws > 0.1).astype(np.float32), ", weights": draws}
    for name in ("kl", "is", "euclidean", "levy", "cauchy"):
        for label, mask in masks.items():
            contestants = {
                "ours": partial(ours, X, first, name, mask=mask),
                "bare": partial(bare_updates, X, first, name, mask),
            }
            with mock.patch("lab.core.jit.support.available", lambda: False):
                times = paired(contestants, 3)
            row = f"501 × 960 {name}{label}: time of the NumPy fallback over a bare loop"
            report(row, times["ours"] / times["bare"], "×", most=2)


def main() -> None:
    import torch

    torch.set_num_threads(THREADS)
    torch.set_flush_denormal(True)
    for shape in [(501, 960), (1025, 2600)]:
        X, size = spectrogram(*shape), "{} × {}".format(*shape)
        for beta, name in [(1, "kl"), (0, "is")]:
            against_peers(X, start(X), beta, f"{size} {name}")
        heavy_tails(X, size)
        with_emphasis(X, size)
        growth(X, size)
    coarse_start()
    without_compiled_code()
