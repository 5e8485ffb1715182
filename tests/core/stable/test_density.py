from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from lab import stable
from tests.core.stable.test_sampling import characteristic


def against_nolan(name):
    """Rows of x, value, α, β and percentile, and our relative error on each."""
    folder = Path(stats.__file__).parent / "tests/data/levy_stable"
    rows = np.load(folder / f"stable-Z1-{name}-sample-data.npy")
    ours = np.empty(len(rows))
    for alpha, beta in np.unique(rows[:, 2:4], axis=0):
        same = (rows[:, 2] == alpha) & (rows[:, 3] == beta)
        ours[same] = getattr(stable, name)(rows[same, 0], alpha, beta)
    return rows, np.abs(ours / rows[:, 1] - 1)


def test_the_pdf_matches_every_row_of_nolans_table():
    rows, errors = against_nolan("pdf")
    assert len(rows) > 4000 and errors.max() < 1e-4


def test_the_cdf_matches_nolans_table_except_where_the_table_is_wrong():
    rows, errors = against_nolan("cdf")
    assert (errors > 1e-4).sum() <= 5
    for x, _, alpha, beta, _ in rows[~(errors <= 1e-4)]:
        # The Gil-Pelaez inversion of the characteristic function is the referee.
        t = np.linspace(0, 5.5, 400_001)[1:] ** 2
        wave = (np.exp(-1j * t * x) * characteristic(t, alpha, beta, 1, 0)).imag / t
        assert stable.cdf(x, alpha, beta) == pytest.approx(
            0.5 - np.trapezoid(wave, t) / np.pi, abs=1e-6
        )


def test_closed_forms_far_into_both_tails():
    x = np.logspace(-6, 150, 400)
    levy = -0.5 / x - 1.5 * np.log(x) - 0.5 * np.log(2 * np.pi)
    assert_allclose(stable.logpdf(x, 0.5, 1), levy, rtol=1e-6)
    assert_allclose(stable.sf(x, 0.5, 1), special.erf(np.sqrt(0.5 / x)), rtol=1e-6)
    assert_allclose(stable.pdf(-x, 1), stats.cauchy.pdf(x), rtol=1e-5)
    assert_allclose(stable.cdf(-x, 1), stats.cauchy.sf(x), rtol=1e-5)
    assert_allclose(
        stable.pdf([-3, 0, 9], 2, 0.5, scale=2, loc=1), stats.norm.pdf([-3, 0, 9], 1, 8**0.5)
    )


@pytest.mark.parametrize(("alpha", "beta"), [(0.6, -0.5), (1, 0.8), (1.5, 0), (1.99, 1)])
def test_the_far_tail_follows_its_power_law(alpha, beta):
    x = 10 ** (np.array([8, 15, 25]) / alpha)
    weight = special.gamma(alpha) * np.sin(np.pi * alpha / 2) * (1 + beta) / np.pi
    assert_allclose(stable.sf(x, alpha, beta), weight * x**-alpha, rtol=1e-5)


@pytest.mark.parametrize("alpha", [0.99, 0.9999, 1 - 1e-7, 1, 1 + 2e-5, 1.001])
@pytest.mark.parametrize("beta", [0, 0.01, -0.6, 1])
def test_near_one_against_the_characteristic_function(alpha, beta):
    tangent = 0 if alpha == 1 else -1 / np.tan(np.pi * (alpha - 1) / 2)
    for centred in (-2, 0.3, 8):

        def wave(t, x=centred):
            bend = (
                -2 / np.pi * np.log(t)
                if alpha == 1
                else tangent * np.expm1((alpha - 1) * np.log(t))
            )
            return np.exp(-(t**alpha)) * np.cos(t * (beta * bend - x)) / np.pi

        expected = integrate.quad(wave, 0, 40, limit=500, epsabs=1e-11)[0]
        assert stable.pdf(centred + beta * tangent, alpha, beta) == pytest.approx(
            expected, rel=1e-5
        )


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.3), (0.7, 1), (1, -0.7), (1.4, -1), (2, 0)])
def test_samples_cdf_and_quantiles_agree(alpha, beta):
    law = {"alpha": alpha, "beta": beta, "scale": 2.5}
    x = stable.sample(**law, size=20_000, seed=0)
    assert stats.kstest(stable.cdf(x, **law), "uniform").pvalue > 0.001
    assert_allclose(stable.pdf(x, **law)[:50], stable.pdf(x[:50], **law), rtol=1e-6)
    q = np.array([1e-10, 0.02, 0.5, 0.9])
    assert_allclose(stable.cdf(stable.ppf(q, **law), **law), q, rtol=1e-7)
    assert_allclose(stable.sf(stable.isf(q, **law), **law), q, rtol=1e-7)


@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "sf", "ppf", "isf"])
def test_scale_and_loc_go_by_keyword_and_mean_what_they_do_in_scipy(name):
    ours, theirs = getattr(stable, name), getattr(stats.cauchy, name)
    assert ours(0.3, 1, 0, loc=1, scale=3) == pytest.approx(theirs(0.3, 1, 3))
    with pytest.raises(TypeError, match="positional"):
        ours(0.3, 1, 0, 1)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [("sample", (0.5, 0)), ("sample_positive", (0.5,)), ("sample_isotropic", (0.5,))],
)
def test_the_samplers_take_only_the_shape_parameters_by_position(name, shapes):
    with pytest.raises(TypeError, match="positional"):
        getattr(stable, name)(*shapes, 3)


def test_the_edges():
    assert_allclose(stable.cdf([-np.inf, -1, 0, np.inf, np.nan], 0.6, 1), [0, 0, 0, 1, np.nan])
    assert_allclose(stable.pdf([[-np.inf, np.inf]], 1.3, 1), [[0, 0]])
    assert_allclose(stable.ppf([0, 1], 0.6, 1), [0, np.inf])
    assert stable.pdf([], 1.5).shape == (0,)
    with pytest.raises(ValueError, match="alpha"):
        stable.pdf(0, 0.05)
    with pytest.raises(ValueError, match="probabilities"):
        stable.ppf(2, 1)


@pytest.mark.parametrize(
    ("alpha", "beta"), [(0.15, -0.5), (0.5, 1), (0.8, 0), (1, 0.5), (1.5, -1), (1.9, 0), (2, 0)]
)
def test_fit_finds_the_law(alpha, beta):
    law = stable.fit(stable.sample(alpha, beta, scale=3e-5, loc=1e-4, size=10_000, seed=2))
    assert law.alpha == pytest.approx(alpha, abs=0.05)
    assert law.scale == pytest.approx(3e-5, rel=0.04 / alpha)
    assert alpha > 1.8 or law.beta == pytest.approx(beta, abs=0.08)
    assert alpha == 1 or law.loc == pytest.approx(1e-4, abs=1e-5)
