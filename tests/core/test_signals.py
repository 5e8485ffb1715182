import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lab
from lab.core.wiener import component_mask


@given(n_fft=st.integers(4, 130), share=st.floats(0, 1), extra=st.integers(0, 300))
def test_the_stft_inverts_at_any_length(n_fft, share, extra):
    hop = max(1, int(share * (n_fft // 2)))
    x = np.random.default_rng(extra).standard_normal((2, n_fft + extra))
    assert_allclose(lab.istft(lab.stft(x, n_fft, hop), x.shape[1], n_fft, hop), x, atol=1e-12)


def test_a_tone_lands_in_its_bin():
    X = np.abs(lab.stft(np.cos(2 * np.pi * 50 / 1000 * np.arange(8000))))
    assert X.shape == (501, 33)
    assert_allclose(X[48:53, 10], [0, 125, 250, 125, 0], atol=1e-9)


def test_a_clip_shorter_than_a_window_says_so():
    with pytest.raises(ValueError, match="shorter than one window"):
        lab.stft(np.ones(999))


@given(alpha=st.floats(0.05, 2), decades=st.integers(-300, 300))
def test_wiener_estimates_sum_to_the_mixture(alpha, decades):
    rng = np.random.default_rng(0)
    mixture, p = rng.standard_normal((5, 6)) + 1j, rng.random((3, 5, 6))
    p[:, 0] = 0
    sources = lab.alpha_wiener(mixture, p * 10.0**decades, alpha)
    assert_allclose(sources.sum(axis=0), mixture)
    assert_allclose(sources[:, 1:], p[:, 1:] ** alpha / (p[:, 1:] ** alpha).sum(0) * mixture[1:])


@pytest.mark.parametrize(("model", "alpha"), [("levy", 0.5), ("cauchy", 1), ("kl", 1)])
def test_a_fits_power_is_not_raised_twice(X, model, alpha):
    fit = lab.nmf(X, 3, model, 10)
    assert_allclose(lab.alpha_wiener(X, fit, alpha)[1], np.outer(fit.W[:, 1], fit.H[1]) / fit.V * X)
    assert_allclose(component_mask(fit, [0, 2], 1.7) * X, lab.alpha_wiener(X, fit, 1.7)[::2].sum(0))


def test_scores():
    s, noise = np.array([1.0, 0, 1, 0]), np.array([0, 0.1, 0, 0.1])
    assert lab.sdr(s, s + noise) == pytest.approx(20)
    assert lab.sdr(1e-200 * s, 1e-200 * (s + noise)) == pytest.approx(20)
    assert lab.si_sdr(s, 7 * (s + noise)) == pytest.approx(20)
    assert lab.sdr(s, s) == np.inf
    assert np.isnan(lab.sdr(0 * s, s)) and np.isnan(lab.si_sdr(0 * s, s))
    assert lab.kl([2, 0], [1, 3]) == pytest.approx(2 * np.log(2) - 1 + 3)
    assert lab.alpha_dispersion([1, 5], [3, 2], 0.5) == pytest.approx(13)
    with pytest.raises(ValueError, match="shape"):
        lab.sdr(s, s[:2])
