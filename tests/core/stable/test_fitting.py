"""`stable.fit` on samples as they are found: rounded, tied, in columns, or partly known."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from lab import stable
from lab.core.cautions import DataWarning

pytestmark = pytest.mark.filterwarnings("error::lab.core.cautions.DataWarning")
TRUTH = {"alpha": 1.4, "beta": -0.5, "scale": 3.0, "loc": 5.0}


@pytest.mark.parametrize("seed", range(3))
def test_rounded_draws_give_the_law(seed):
    x = stable.sample(1.6, 0, scale=2, size=1000, seed=seed).round()
    law = stable.fit(x)
    assert abs(law.beta) < 0.2 and law.alpha == pytest.approx(1.6, abs=0.1)
    assert stable.logpdf(x, **asdict(law)).sum() > stable.logpdf(x, 1.6, 0, scale=2).sum()


def test_ties_that_rule_the_fit_are_named():
    x = stable.sample(1.6, 0, scale=2, size=200, seed=0)
    x[:60] = 0
    with pytest.warns(DataWarning, match="30% of x is exactly 0") as said:
        stable.fit(x)
    assert [warning.filename for warning in said] == [__file__]


@pytest.mark.parametrize("kind", [np.asarray, pd.DataFrame])
def test_only_several_columns_are_said_to_be_pooled(rng, kind):
    x = rng.normal(size=(50, 2))
    with pytest.warns(DataWarning, match="pooled"):
        assert stable.fit(kind(x), alpha=2) == stable.fit(kind(x.reshape(-1, 1)), alpha=2)
    stable.fit(kind(x[:, :1]), alpha=2)


@pytest.mark.parametrize("names", [[name] for name in TRUTH] + [["alpha", "beta", "loc"]])
def test_a_held_parameter_stays_and_the_others_are_likeliest(names):
    x, held = stable.sample(**TRUTH, size=500, seed=1), {name: TRUTH[name] for name in names}
    law = asdict(stable.fit(x, **held))
    assert {name: law[name] for name in names} == held
    assert stable.logpdf(x, **law).sum() > stable.logpdf(x, **TRUTH).sum() - 0.05
    assert all(law[name] != TRUTH[name] for name in TRUTH.keys() - held)


def test_holding_a_gaussian_gives_its_closed_form(rng):
    x = rng.normal(7, 3, 400)
    law = stable.fit(x, alpha=2)
    assert (law.loc, law.scale) == pytest.approx((x.mean(), x.std() / 2**0.5), rel=0.01)
    assert asdict(stable.fit(x, **TRUTH)) == TRUTH


@pytest.mark.parametrize("held", [{"alpha": 0}, {"beta": 2}, {"scale": 0}, {"loc": np.nan}])
def test_impossible_values_cannot_be_held(held):
    with pytest.raises(ValueError, match=next(iter(held))):
        stable.fit(np.arange(30), **held)
