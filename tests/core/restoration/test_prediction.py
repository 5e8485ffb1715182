import numpy as np
from scipy.signal import lfilter

from lab.core.restoration.prediction import burg, interpolated

RESONANCE = lfilter([1], [1, -1.6, 0.9], np.random.default_rng(0).standard_normal(600))


def by_the_definition(x, order):
    forward, backward, a = x, x, np.ones(1)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        a = np.r_[a, 0] + reflection * np.r_[0, a[::-1]]
    return a


def test_the_fast_form_is_burgs_method():
    assert np.allclose(burg(RESONANCE, 100), by_the_definition(RESONANCE, 100))


def test_interpolation_solves_the_least_squares_problem():
    a, x = burg(RESONANCE, 20), RESONANCE.copy()
    x[300:350] = 0
    columns = np.transpose([np.convolve(unit, a) for unit in np.eye(600)[300:350]])
    best = np.linalg.lstsq(columns, -np.convolve(x, a), rcond=None)[0]
    assert np.allclose(interpolated(RESONANCE, 300, 350, a), best)
