import numpy as np
import pytest

import lab
from lab.course import bound_figure, influence_figure


def shown(panel):
    result = panel.wait()
    assert panel.error == ""
    panel.close()
    return result


def test_cost_and_influence_have_their_closed_forms():
    r = np.linspace(-15, 15, 61)
    assert influence_figure.cost(r, 1) == pytest.approx(np.log1p(r**2))
    assert influence_figure.slope(r, 1) == pytest.approx(2 * r / (1 + r**2), abs=1e-5)
    assert influence_figure.slope(r, 2) == pytest.approx(r / 2, abs=1e-5)


@pytest.mark.parametrize("alpha", [0.5, 1, 1.5, 1.95, 2])
@pytest.mark.parametrize("outlier", [-5, 15])
def test_the_estimate_is_the_most_likely_centre(alpha, outlier):
    fit = shown(lab.course.influence(alpha, outlier))
    centres = np.linspace(-6, 16, 2201)
    likelihood = lab.stable.logpdf(fit.points[:, None] - centres, alpha).sum(axis=0)
    assert fit.estimate == pytest.approx(centres[likelihood.argmax()], abs=0.01)
    assert fit.mean == pytest.approx(outlier / 7)


@pytest.mark.parametrize("at", [0.2, 1, 5])
def test_the_bound_touches_the_cost_and_gives_both_steps(at):
    scales = np.geomspace(0.05, 20, 4001)
    upper = bound_figure.upper(scales, at)
    assert (upper >= bound_figure.cost(scales) - 1e-12).all()
    mm, me = (bound_figure.stepped(at, update) for update in ("mm", "me"))
    assert mm == pytest.approx(scales[upper.argmin()], rel=2e-3)
    assert bound_figure.upper([at, me], at) == pytest.approx(bound_figure.cost(at))
    assert min(at, me) < mm < max(at, me)


def test_a_value_off_the_sliders_is_refused():
    with pytest.raises(ValueError, match="alpha"):
        lab.course.influence(alpha=3)
    with pytest.raises(ValueError, match="update"):
        lab.course.bound("naive")


@pytest.mark.parametrize("update", ["mm", "me"])
def test_the_steps_are_those_of_nmf(update):
    X, start = bound_figure.DATA[:, None], {"W": np.ones((5, 1)), "H": [[4.0]]}
    fit = lab.nmf(X, 1, "cauchy", 3, **start, update=update, freeze_W=True)
    assert shown(lab.course.bound(update, 4.0, 3)).scale == pytest.approx(fit.scale[0, 0], rel=1e-5)


def test_the_drawn_scale_mixture_adds_up_to_cauchys_law():
    figure = lab.course.diagram("scale mixture")
    total, cauchy = (line.get_ydata() for line in figure.axes[2].lines)
    assert total == pytest.approx(cauchy, rel=0.12)


def test_an_unknown_diagram_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="nmf2d"):
        lab.course.diagram("nmf3d")
