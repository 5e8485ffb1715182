"""Is the sampler right? Against exact posteriors, the paper's own sampler, and the model itself."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lab
from lab.core.denoising import draws, noise
from lab.core.denoising.layer import Layer
from lab.core.mdct import imdct, mdct
from lab.core.stable.sampling import kanter_scale


def test_the_mdct_is_orthonormal_with_a_sine_window():
    basis = np.array([imdct(unit.reshape(4, 8)) for unit in np.eye(32)])
    assert_allclose(basis @ basis.T, np.eye(32), atol=1e-12)
    assert_allclose(mdct(basis[10], 8).ravel(), np.eye(32)[10], atol=1e-12)
    n = np.arange(16)
    atom = 0.5 * np.sin(np.pi * (n + 0.5) / 16) * np.cos(np.pi / 8 * (n - 4 + 0.5) * 2.5)
    assert_allclose(basis[10, 4:20], atom, atol=1e-12)


def test_the_quick_draws_have_their_laws(rng):
    for values, law in [
        (draws.uniform((50_000,), rng), "uniform"),
        (draws.exponential((50_000,), rng), "expon"),
        (draws.logistic((50_000,), rng), "logistic"),
        (draws.overrelaxed(draws.normal(50_001, rng), rng), "norm"),
    ]:
        assert stats.kstest(values, law).pvalue > 0.001


def prior_rho(alpha, size, rng):
    return 2 * lab.stable.sample_positive(
        alpha / 2, scale=kanter_scale(alpha / 2), size=size, seed=rng
    )


@pytest.mark.parametrize("alpha", [0.5, 1, 1.5, 1.95])
@pytest.mark.parametrize("e", [0.05, 1, 4.5])
def test_the_table_of_rho_agrees_with_the_papers_rejection_sampler(alpha, e, rng):
    rho = prior_rho(alpha, 400_000, rng)
    accepted = rho[
        rng.uniform(0, np.exp(-0.5) / e, len(rho)) < np.exp(-(e**2) / (2 * rho)) / rho**0.5
    ]
    ours = noise.draw_rho(np.full(20_000, np.log(e), np.float32), alpha, rng)
    assert stats.ks_2samp(np.exp(ours), accepted).pvalue > 0.001


def test_rho_for_a_huge_residual_and_the_likelihood(rng):
    ours = noise.draw_rho(np.full(20_000, 25, np.float32), 1.2, rng)
    assert stats.kstest(np.exp(50 - ours.astype(float)) / 2, stats.gamma(1.1).cdf).pvalue > 0.001
    u = np.linspace(-12, 25, 80)
    for alpha in (0.4, 1.3, 1.99, 2):
        assert_allclose(
            noise.log_density(u, alpha), lab.stable.logpdf(np.exp(u), alpha), 0.01, 0.02
        )


@pytest.mark.parametrize("tonal", [True, False])
def test_indicators_follow_their_exact_posterior(tonal, rng):
    evidence, copies = np.array([0.5, -1, 2, -0.5, 0], np.float32), 4096
    layer = Layer(np.zeros(5 * copies, np.float32), copies, 4, tonal, 1, 0.1)
    field = np.tile(evidence[:, None], copies)
    field = field if tonal else field.T
    layer.g, layer.stay, layer.first = np.zeros(field.shape, bool), (0.8, 0.6), 0.3
    for _ in range(30):
        layer.draw_indicators(field, rng)
    moves, states = (
        np.array([[0.8, 0.2], [0.4, 0.6]]),
        np.array(list(itertools.product((0, 1), repeat=5))),
    )
    exact = np.where(states[:, 0], 0.3, 0.7) * moves[states[:, :-1], states[:, 1:]].prod(axis=1)
    exact *= np.exp(states @ evidence)
    counts = np.bincount(2 ** np.arange(5)[::-1] @ (layer.g if tonal else layer.g.T), minlength=32)
    assert stats.chisquare(counts, copies * exact / exact.sum()).pvalue > 0.001


@pytest.mark.long
def test_the_coefficients_follow_their_exact_posterior_under_stable_noise(rng):
    """Four samples with one click, α, γ and v known. The referee weighs draws from the prior."""
    x, v, copies = np.array([0.8, -0.3, 6.0, 1.1], np.float32), 2.0, 400_000
    basis = np.array([imdct(unit.reshape(2, 2)) for unit in np.eye(4)])
    g = rng.random((copies, 4)) < 0.4
    sounds = (g * v**0.5 * rng.standard_normal(g.shape)) @ basis
    weights = stats.cauchy.pdf(x - sounds, scale=0.5).prod(axis=1)

    layer, model = Layer(0 * x, 2, 4, True, 1, 0.1), noise.StableNoise(np.ones(4, bool), False)
    layer.v, layer.stay, layer.first = np.full((2, 2), v, np.float32), (0.6, 0.4), 0.4
    model.alpha, model.scale, model._draw_alpha_and_scale = 1.0, 0.5, lambda *_: None
    chain = []
    for _ in range(25_000):
        before = layer.samples
        white, variance = model.whitened(x - before, 0, rng)
        layer.draw_coefficients(before + white, variance, rng)
        model.moved(layer.samples - before)
        chain.append([layer.g.ravel().copy(), layer.samples, layer.samples**2])
    exact = [np.average(A, axis=0, weights=weights) for A in (g, sounds, sounds**2)]
    assert_allclose(np.mean(chain, axis=0), exact, rtol=0.1, atol=0.03)


def drawn_layer(shape, order, stay, gain, rng):
    """Coefficients (frames, size) whose indicators are Markov chains along the first axis."""
    g = np.zeros(shape, bool)
    g[0] = rng.random(shape[1]) < (1 - stay[0]) / (2 - sum(stay)) * (order == 6)
    for index in range(1, len(g)):
        g[index] = rng.random(shape[1]) < np.where(g[index - 1], stay[1], 1 - stay[0])
    g = g if order == 6 else g.T
    profile = 1 / (1 + (3 * np.arange(g.shape[1]) / g.shape[1]) ** order)
    return imdct(
        g * np.sqrt(gain * profile / rng.exponential(size=g.shape)) * rng.standard_normal(g.shape)
    )


@pytest.mark.long
def test_the_parameters_of_the_model_are_recovered(rng):
    frames = 32
    tones = drawn_layer((frames, 1024), 6, (0.99, 0.9), 30, rng)
    transients = drawn_layer((128, 8 * frames), 4, (0.998, 0.9), 20, rng)
    noisy = (
        tones
        + transients
        + lab.stable.sample(1.4, 0, scale=0.1, loc=0.3, size=len(tones), seed=rng)
    )
    # With this much trimmed from each end, the sampler's padding restores the frames' places.
    inner = np.s_[128:-128]
    result = lab.denoise(noisy[inner], n_iter=700, burn_in=500, profile="paper", offset=True)
    mean = {name: trace[500:].mean() for name, trace in result.traces.items()}
    assert mean["alpha"] == pytest.approx(1.4, abs=0.06)
    assert mean["scale"] == pytest.approx(0.1, rel=0.07)
    assert mean["offset"] == pytest.approx(0.3, abs=0.02)
    assert [mean["P1_00"], mean["P1_11"]] == pytest.approx([0.99, 0.9], abs=0.03)
    assert mean["P2_00"] == pytest.approx(0.998, abs=0.003)
    assert mean["gain1"] == pytest.approx(30, rel=0.35)
    assert (
        lab.sdr(tones[inner], result.tonal) > 20
        and lab.sdr(transients[inner], result.transient) > 12
    )


def test_steps_scale_threads_channels_and_silence():
    x = lab.scene("guitar", 8000).samples[:5001] + lab.stable.sample(
        1.2, 0, scale=0.005, size=5001, seed=0
    )
    result = lab.denoise(x, n_iter=20)
    before = lab.set_threads(1)
    *_, stepped = lab.denoise_steps(x, n_iter=20)
    lab.set_threads(before)
    assert_array_equal(stepped.samples, result.samples)
    assert lab.sdr(1e-12 * result.samples, lab.denoise(1e-12 * x, n_iter=20).samples) > 60
    both = lab.denoise([x, 0 * x], n_iter=20).samples
    assert_array_equal(both, [result.samples, 0 * x])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"samples": np.ones(20)}, "shorter than one window"),
        ({"samples": np.full(500, np.nan)}, "NaN"),
        ({"noise": "pink"}, "noise"),
        ({"burn_in": 300}, "burn_in"),
        ({"samples": np.broadcast_to(1.0, 10**10)}, "budget"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        lab.denoise(**{"samples": np.ones(500)} | arguments)


@pytest.mark.parametrize(("noise", "alpha"), [("stable", 1.6), ("gaussian", 2)])
def test_the_trace_of_the_deviation_has_the_mean_that_the_noise_implies(noise, alpha):
    added = lab.stable.sample(alpha, scale=0.1, size=8192, seed=0)
    traces = lab.denoise(np.sin(np.arange(8192) / 5) + added, noise, 100).traces
    implied = np.abs(added).mean() * np.sqrt(np.pi / 2)  # E|e| = √(2/π)·E[√ρ·γ]
    assert traces["deviation"][50:].mean() == pytest.approx(implied, rel=0.1)
