import numpy as np
import pytest
from scipy import stats

import lab
from lab import stable


def characteristic(t, alpha, beta, scale, loc):
    skew = -2 / np.pi * np.log(abs(t)) if alpha == 1 else np.tan(np.pi * alpha / 2)
    return np.exp(1j * loc * t - abs(scale * t) ** alpha * (1 - 1j * beta * np.sign(t) * skew))


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.9, 0.999, 1, 1.001, 1.5, 2])
@pytest.mark.parametrize("beta", [-1, 0, 0.4, 1])
def test_the_characteristic_function(alpha, beta):
    x = stable.sample(alpha, beta, scale=1.7, loc=0.3, size=100_000, seed=1)
    for t in (-0.2, 0.05, 0.8):
        assert abs(np.exp(1j * t * x).mean() - characteristic(t, alpha, beta, 1.7, 0.3)) < 0.012


@pytest.mark.parametrize(("alpha", "beta"), [(0.3, 1), (0.8, -0.5), (1, 0.7), (1.6, 0.9)])
def test_against_scipy(alpha, beta):
    theirs = stats.levy_stable.rvs(alpha, beta, 1, 3, size=20_000, random_state=0)
    assert (
        stats.ks_2samp(
            stable.sample(alpha, beta, scale=3, loc=1, size=20_000, seed=0), theirs
        ).pvalue
        > 0.001
    )


@pytest.mark.parametrize(
    ("alpha", "beta", "law"),
    [(2, 0, stats.norm(0, 2 * 2**0.5)), (1, 0, stats.cauchy(0, 2)), (0.5, 1, stats.levy(0, 2))],
)
def test_closed_forms(alpha, beta, law):
    assert (
        stats.kstest(stable.sample(alpha, beta, scale=2, size=20_000, seed=3), law.cdf).pvalue
        > 0.001
    )


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.95])
def test_positive_variates_have_their_laplace_transform(alpha):
    x = stable.sample_positive(alpha, size=100_000, seed=0)
    assert x.min() > 0
    expected = np.exp(-(0.1**alpha) / np.cos(np.pi * alpha / 2))
    assert np.exp(-0.1 * x).mean() == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize("alpha", [0.2, 1, 1.5, 2])
def test_complex_variates_are_isotropic(alpha):
    z = stable.sample_isotropic(alpha, scale=2, size=100_000, seed=0)
    for angle in (0, np.pi / 4, 1.2):
        projected = (z * np.exp(1j * angle)).real
        assert np.cos(0.4 * projected).mean() == pytest.approx(np.exp(-(0.8**alpha)), abs=0.01)


def test_shapes_and_seeds():
    assert isinstance(stable.sample(1.2, seed=0), float)
    assert stable.sample(1.2, scale=np.ones((2, 3))).shape == (2, 3)
    assert stable.sample(1.2, seed=5) == stable.sample(1.2, seed=5) != stable.sample(1.2, seed=6)


@pytest.mark.parametrize(
    "bad", [{"alpha": 0}, {"alpha": 2.1}, {"beta": 2}, {"scale": 0}, {"size": -1}, {"size": 10**12}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        stable.sample(**{"alpha": 1.5} | bad)


def test_a_large_sample_is_the_same_on_any_number_of_threads():
    x = stable.sample(1, size=300_001, seed=0)
    before = lab.set_threads(1)
    alone = stable.sample(1, size=300_001, seed=0)
    lab.set_threads(before)
    assert (x == alone).all() and len(np.unique(x)) == len(x)
    assert stats.kstest(x, "cauchy").pvalue > 0.001
