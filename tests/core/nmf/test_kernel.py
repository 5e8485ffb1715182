"""The compiled kernel against the plain NumPy gradient, and the options that ride on it."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import xlogy

import lab
from lab.core.jit import machine
from lab.core.nmf import gradient_numpy
from lab.core.nmf.backend import choose_dtype, gradient_for
from lab.core.nmf.data import prepare
from lab.core.nmf.divergences import resolve
from lab.core.nmf.gradient_jit import FastGradient
from lab.core.nmf.gradient_numpy import PlainGradient
from lab.core.nmf.penalties import Penalty
from tests.core.nmf.test_nmf import every_model, never_rises


@pytest.fixture(scope="module")
def big():
    return np.abs(lab.stft(lab.scene("song", 8000).samples))


def check_kernel(model, dtype, shape, rank, masking):
    rng, divergence = np.random.default_rng(0), resolve(model)
    X = np.exp(2 * rng.standard_normal(shape))
    mask = {"none": None, "flags": rng.random(shape) > 0.2, "weights": rng.random(shape)}[masking]
    data = prepare(X, mask, divergence)
    W, H = (rng.uniform(0.1, 1, (rank, size)) for size in shape)
    fast = gradient_for(data, divergence, rank, dtype)
    assert isinstance(fast, FastGradient)
    for side in (0, 1):
        expected = PlainGradient(data, divergence).halves(side, W, H)
        for ours, plain in zip(fast.halves(side, W, H), expected, strict=True):
            ours = np.broadcast_to(ours, np.shape(plain))
            assert_allclose(ours, plain, rtol=2e-5 if dtype == "float32" else 1e-11)


@every_model
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("masking", ["none", "flags", "weights"])
def test_the_kernel_matches_the_plain_gradient(model, dtype, masking):
    for shape, rank in [((1, 3), 1), ((48, 64), 6), ((131, 203), 13)]:
        check_kernel(model, dtype, shape, rank, masking)


@pytest.fixture
def uncompiled(monkeypatch):
    monkeypatch.setattr("lab.core.jit.support.available", lambda: False)


@every_model
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("masking", ["none", "flags", "weights"])
def test_the_plain_gradient_in_tiles_is_that_of_the_whole_matrix(
    monkeypatch, uncompiled, rng, model, dtype, masking
):
    monkeypatch.setattr(gradient_numpy, "TILE_ROWS", 8)
    monkeypatch.setattr(gradient_numpy, "TILE_ENTRIES", 8 * 16)
    X, draws, divergence = rng.lognormal(size=(19, 37)), rng.random((19, 37)), resolve(model)
    mask = {"none": None, "flags": draws > 0.2, "weights": draws * (draws > 0.2)}[masking]
    data, weights = prepare(X, mask, divergence), np.ones(X.shape) if mask is None else mask
    W, H = (rng.uniform(0.1, 1, (3, size)).astype(dtype) for size in X.shape)
    x, V = X / data.level, W.T.astype(float) @ H
    N, D = (weights * half for half in divergence.halves(x, V))
    expected = [(H @ N.T, H @ D.T, (weights * divergence.cost(x, V)).sum()), (W @ N, W @ D, 0)]
    for side in (0, 1):
        found = gradient_for(data, divergence, 3, dtype).halves(side, W, H)
        assert found[0].dtype == found[1].dtype == dtype
        for ours, whole in zip(found, expected[side], strict=True):
            assert_allclose(ours, whole, rtol=2e-5 if dtype == "float32" else 1e-11)


def test_the_plain_gradient_moves_to_double_precision_when_single_fails(uncompiled, rng):
    X = np.outer(rng.uniform(1, 2, 200), rng.uniform(1, 2, 200))
    costs = lab.nmf(X, 2, "kl", 300).costs
    assert never_rises(costs[costs > 1e-3]) and costs[-1] < 1e-3
    wide = X * lab.stable.sample_positive(0.15, size=X.shape, seed=0)
    for model in ("levy", "cauchy", "is", "kl", "euclidean"):
        fit = lab.nmf(wide, 4, model, 15, dtype="float32")
        assert np.isfinite(fit.estimate).all() and never_rises(fit.costs)


@pytest.mark.parametrize("features", ["+sse2", "+sse2,+avx,+avx2,+fma"])
def test_the_kernels_for_narrower_registers(monkeypatch, features):
    host = machine.host()
    supported = all(host.has(name[1:]) for name in features.split(","))
    monkeypatch.setattr(
        machine, "host", lambda: machine.Processor("x86-64", features) if supported else host
    )
    for model in ("kl", "cauchy", lab.Beta(0.5)):
        check_kernel(model, "float32", (70, 130), 7, "weights")


@every_model
def test_single_precision_follows_double(big, model):
    single, double = (lab.nmf(big, 8, model, 20, dtype=dtype) for dtype in (None, "float64"))
    assert_allclose(single.costs, double.costs, rtol=1e-4)
    assert lab.sdr(double.estimate, single.estimate) > 60


@pytest.mark.parametrize("model", ["levy", "cauchy", "is", "kl", "euclidean"])
def test_a_wide_range_gets_double_precision_unasked(big, model):
    wide = big * lab.stable.sample_positive(0.15, size=big.shape, seed=0)
    divergence = resolve(model)
    assert choose_dtype(prepare(big, None, divergence), divergence, None) == np.float32
    assert choose_dtype(prepare(wide, None, divergence), divergence, None) == np.float64
    for dtype in (None, "float32"):  # forced to single, it moves to double when that fails
        fit = lab.nmf(wide, 4, model, 15, dtype=dtype)
        assert np.isfinite(fit.estimate).all() and never_rises(fit.costs)


def test_rounding_never_shows_as_a_rising_cost(rng):
    X = np.outer(rng.uniform(1, 2, 200), rng.uniform(1, 2, 200))
    costs = lab.nmf(X, 2, "kl", 300).costs
    assert never_rises(costs[costs > 1e-3]) and costs[-1] < 1e-3


def test_results_do_not_depend_on_threads_or_on_neighbours(big):
    def fit(seed):
        return lab.nmf(big, 60, "cauchy", 40, seed=seed).W

    before = lab.set_threads(1)
    try:
        alone = [fit(seed) for seed in range(4)]
        lab.set_threads(3)
        with ThreadPoolExecutor(4) as pool:
            assert_array_equal(list(pool.map(fit, range(4))), alone)
    finally:
        lab.set_threads(before)


def test_compiled_code_can_be_collected_while_other_fits_run():
    """As when the cache is full, or two threads compile the same kernel and one copy is dropped."""
    program = """
import gc, numpy as np, lab
from concurrent.futures import ThreadPoolExecutor
from lab.core.jit import thread_pool, kernel

def fit(_):
    thread_pool.compiled.cache_clear(), kernel.compiled.cache_clear()
    steps = lab.nmf_steps(np.random.default_rng(0).random((600, 600)), 20, "kl", 9)
    return [(gc.collect(), step.costs[-1]) for step in steps][-1][1]

print(len(set(ThreadPoolExecutor(2).map(fit, range(6)))))
"""
    spoiling = os.environ | {"MALLOC_PERTURB_": "165"}  # glibc then overwrites what is freed
    assert subprocess.check_output([sys.executable, "-c", program], env=spoiling).strip() == b"1"


OBSTACLES = {
    "llvmlite": "sys.modules['llvmlite'] = None",
    "blocked library": """
def load(self, name, *rest, original=ctypes.CDLL.__init__, **options):
    if "llvmlite" in str(name):
        raise OSError("blocked library")
    original(self, name, *rest, **options)
ctypes.CDLL.__init__ = load
""",
    "executable memory": """
from llvmlite import binding
def refuse():
    raise PermissionError(13, "cannot allocate executable memory")
binding.check_jit_execution = refuse
binding.create_mcjit_compiler = lambda *_: os._exit(139)
""",
}


@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_without_compiled_code_fits_are_the_same_and_it_is_said_once(obstacle):
    program = f"""
import ctypes, os, sys
{OBSTACLES[obstacle]}
import numpy as np, lab
from concurrent.futures import ThreadPoolExecutor

X = np.random.default_rng(0).random((30, 40))
fit = lambda model: lab.nmf(X, 3, model, 9).costs[-1]
print(*ThreadPoolExecutor(2).map(fit, ["kl", lab.Stable(1.5)]))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    X = np.random.default_rng(0).random((30, 40))
    expected = [lab.nmf(X, 3, model, 9).costs[-1] for model in ("kl", lab.Stable(1.5))]
    assert_allclose([float(cost) for cost in done.stdout.split()], expected, rtol=1e-8)
    assert done.stderr.count("plain NumPy") == 1 and obstacle.split()[-1] in done.stderr


def test_a_formula_that_cannot_be_compiled_still_runs(X):
    class Plain(lab.Beta):
        def cost(self, x, v):
            return xlogy(x, x / v) - x + v

    assert isinstance(gradient_for(prepare(X, None, Plain(1)), Plain(1), 3, float), PlainGradient)
    assert_allclose(lab.nmf(X, 3, Plain(1), 20).costs, lab.nmf(X, 3, "kl", 20).costs)


@every_model
def test_acceleration_never_raises_the_cost_and_gets_there_sooner(big, model):
    mask = np.random.default_rng(0).random(big.shape) > 0.1
    costs = lab.nmf(big, 10, model, 100, mask, update="accelerated").costs
    # Where WH models the square of a heavy-tailed scale, the gain is slight, but there is one.
    plain = len(costs) if model == lab.InverseGamma(2) else 130
    assert never_rises(costs) and costs[-1] < lab.nmf(big, 10, model, plain, mask).costs[-1]


def test_the_penalties_gradient(rng):
    penalty, factors = Penalty(0.7, 0.3), [rng.random((3, 5)), rng.random((3, 8))]
    for side in (0, 1):
        N, D = penalty.halves(side, *factors)
        moved, direction = list(factors), rng.standard_normal(factors[side].shape)
        moved[side] = factors[side] + 1e-7 * direction
        slope = (penalty.cost(*moved) - penalty.cost(*factors)) / 1e-7
        assert slope == pytest.approx(((D - N) * direction).sum(), rel=1e-4)


@every_model
@pytest.mark.parametrize("update", [None, "accelerated"])
def test_penalties_do_what_they_say_and_stay_monotone(X, model, update):
    def fit(**weights):
        result = lab.nmf(X, 6, model, 300, update=update, **weights)
        assert never_rises(result.costs)
        H = result.H * np.linalg.norm(result.W, axis=0)[:, None]
        return H.sum(), np.square(np.diff(H)).sum() / np.square(H).sum()

    total, roughness = fit()
    assert fit(sparsity=2)[0] < 0.95 * total and fit(smoothness=1)[1] < 0.8 * roughness
