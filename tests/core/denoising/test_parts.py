"""The parts of the denoising paper that can be called by themselves."""

import numpy as np
import pytest

import lab


def test_the_mdct_follows_its_formula_and_inverts(rng):
    x, size, n = rng.standard_normal(61), 8, np.arange(16)
    C, window = lab.mdct(x, size), np.sin(np.pi * (n + 0.5) / 16)
    basis = np.cos(np.pi / size * np.outer(np.arange(size) + 0.5, n + 0.5 - size / 2))
    np.testing.assert_allclose(C[:, 2], np.sqrt(2 / size) * basis @ (window * x[12:28]), atol=1e-12)
    np.testing.assert_allclose(lab.imdct(C, len(x)), x, atol=1e-12)


@pytest.mark.parametrize("alpha", [0.7, 1.3, 1.9])
def test_the_sampler_recovers_the_parameters_of_plain_data(alpha):
    x = lab.stable.sample(alpha, scale=3e-8, loc=5e-8, size=4000, seed=1)
    found = lab.stable.sample_posterior(x, 300)
    assert found.alpha == pytest.approx(alpha, abs=0.06)
    assert (found.scale, found.loc) == pytest.approx((3e-8, 5e-8), rel=0.07)
    assert 0.005 < found.traces["alpha"][found.burn_in :].std() < 0.05


def test_denoise_takes_frame_lengths_and_holds_alpha():
    clean = lab.scene("piano", 8000).samples[:8000]
    noisy = lab.corrupt(clean, "waveform", alpha=1.3).samples
    result = lab.denoise(noisy, n_iter=40, frame_lengths=(512, 32), alpha=1.333)
    assert (len(result.tonal_map), len(result.transient_map)) == (512, 32)
    assert set(result.traces["alpha"]) == {1.333}
    assert lab.sdr(clean, result) > 14
    for bad in ({"frame_lengths": (128, 1024)}, {"frame_lengths": (1000, 100)}, {"alpha": 0.1}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            lab.denoise(noisy, **bad)


def test_segmental_snr_is_the_median_of_frames_that_are_not_silent():
    clean = np.repeat([1.0, 1, 1, 0, 0], 4)
    estimate = clean * np.repeat([0.9, 0.99, 0, 1, 1], 4)
    assert lab.segmental_snr(clean, estimate, 4) == pytest.approx(20)
