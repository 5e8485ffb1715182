import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

import lab
from fitting import grouping, noise
from lab.core.separation import blind_masks
from lab.reproduce.records import HELD_OUT


def test_the_gradient_is_that_of_the_cost() -> None:
    rng = np.random.default_rng(0)
    sound = grouping.transposed(lab.scene("trumpet-piano", grouping.SR), rng)
    examples = [grouping.example(sound, seed=0)]
    # The small weights give a mask near one half, which pays the penalty on low scores.
    for weights in (blind_masks.METRIC.ravel(), 0.05 * rng.standard_normal(39)):
        numerical = approx_fprime(weights, lambda x: grouping.cost(x, examples)[0])
        assert_allclose(grouping.cost(weights, examples)[1], numerical, atol=1e-4)


def test_no_tuning_pair_holds_a_held_out_recording(audio) -> None:
    paths = [path for pair in grouping.tuning_pairs(audio) for path in pair]
    assert paths
    assert not [p for p in paths for name in HELD_OUT if name in str(p.relative_to(audio))]


@pytest.mark.long
def test_the_script_gives_the_shipped_weights(audio, tmp_path, monkeypatch) -> None:
    out = tmp_path / "weights.json"
    monkeypatch.setattr("sys.argv", ["grouping", str(audio), "--out", str(out)])
    grouping.main()
    assert_allclose(list(json.loads(out.read_text()).values()), blind_masks.METRIC, atol=0.1)


def test_the_noise_network_is_fitted_by_the_gradient_of_its_loss(audio, tmp_path) -> None:
    names = {"solo": noise.sources(audio, tmp_path, "solo"), "speech": [], "ambience": []}
    assert not [name for name in names["solo"] for held in HELD_OUT if f"/{held}" in name]
    examples = [noise.example("rock", {"rock": names["solo"]}, number) for number in range(6)]
    rows = np.vstack(examples).astype(float)
    owner = np.repeat(np.arange(6), [len(each) for each in examples])
    rng, shapes = np.random.default_rng(0), [(rows.shape[1] - 6, 3), (3,), (3, 6), (6,)]
    layers = [rng.normal(0, 0.1, shape) for shape in shapes]
    numerical = approx_fprime(
        layers[1], lambda x: noise.loss([layers[0], x, *layers[2:]], rows, owner)[0]
    )
    assert_allclose(noise.loss(layers, rows, owner)[1][1], numerical, atol=1e-5)
