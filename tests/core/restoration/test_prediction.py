import numpy as np
from scipy.signal import lfilter

from lab.core.restoration.prediction import burg, fast_burg, interpolated

RESONANCE = lfilter([1], [1, -1.6, 0.9], np.random.default_rng(0).standard_normal(600))


def test_fast_burg_is_burgs_method():
    assert np.allclose(fast_burg(RESONANCE, 100), burg(RESONANCE, 100, np.ones(600, bool)))


def test_interpolation_solves_the_least_squares_problem():
    a, x = fast_burg(RESONANCE, 20), RESONANCE.copy()
    x[300:350] = 0
    columns = np.transpose([np.convolve(unit, a) for unit in np.eye(600)[300:350]])
    best = np.linalg.lstsq(columns, -np.convolve(x, a), rcond=None)[0]
    assert np.allclose(interpolated(RESONANCE, 300, 350, a), best)
