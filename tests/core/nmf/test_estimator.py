import librosa
import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

import lab


@pytest.mark.parametrize("divergence", ["cauchy", "kl", "levy"])
@pytest.mark.filterwarnings("ignore:This model cannot explain an exact zero")
def test_it_passes_scikit_learns_checks(divergence):
    results = check_estimator(lab.StableNMF(divergence=divergence, max_iter=50), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_it_serves_librosas_decompose(X):
    model = lab.StableNMF(4, random_state=0)
    components, activations = librosa.decompose.decompose(X, transformer=model, sort=False)
    assert components.shape == (41, 4) and lab.sdr(X, components @ activations) > 8


def test_the_inverse_is_on_the_scale_of_the_data_and_fills_nan(X):
    model, holed = lab.StableNMF(4, divergence="levy", random_state=0), X.copy()
    holed[::5, ::7] = np.nan
    assert lab.sdr(X, model.inverse_transform(model.fit_transform(holed))) > 7
