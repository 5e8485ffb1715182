"""WH is the sound: it forms from a random start, shows the notes, and can be given a dictionary."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lab
from lab.core.stft import consistent, phase
from lab.reproduce import noisy_ablation, noisy_cases

SR = 8000
pytestmark = pytest.mark.filterwarnings("ignore::lab.core.cautions.DataWarning")


@pytest.fixture(scope="module")
def guitar():
    return lab.scene("guitar", SR).samples[: 4 * SR]


def model_sdr(clean, fit, Z):
    return lab.sdr(clean, lab.istft(np.sqrt(fit.W @ fit.H) * phase(Z), len(clean)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", ["stft", "waveform"])
def test_the_model_improves_from_a_random_start(guitar, noise, seed):
    noisy = lab.corrupt(guitar, noise, alpha=1.1, level=-25, seed=seed)
    data = noisy.stft if noise == "stft" else noisy.samples
    fits = list(lab.noisy_nmf_steps(data, 20, sr=SR, seed=seed))
    first, early, last = (model_sdr(guitar, fits[i], noisy.clean_stft) for i in (0, 9, -1))
    assert first < early < last
    assert last > max(first + 10, 16)
    assert (np.diff(fits[-1].costs) <= 0).all()


@pytest.mark.parametrize("noise", ["stft", "waveform"])
def test_each_component_is_a_note(noise):
    t, pitches = np.arange(3 * SR) / SR, np.array([200, 328, 536])
    notes = np.sin(2 * np.pi * pitches[t.astype(int)] * t) * np.sin(np.pi * t) ** 2
    noisy = lab.corrupt(notes, noise, alpha=1.2, level=-20)
    fit = lab.noisy_nmf(noisy.stft if noise == "stft" else noisy.samples, 3, sr=SR)
    order = np.argsort(fit.W.argmax(axis=0))
    assert_array_equal(8 * fit.W.argmax(axis=0)[order], pitches)
    assert_array_equal(fit.H.argmax(axis=1)[order] // 32, [0, 1, 2])


def test_on_real_sound_the_model_alone_reaches_13_db_and_the_filter_the_oracle(audio):
    rows = [
        noisy_ablation.parts(str(audio / names[0]), kind, noisy_ablation.NOISES[0], seed)
        for seed, (kind, names) in enumerate(noisy_cases.HELD_OUT.items())
    ]
    for row in rows:
        assert row["√WH"] > 13
        assert row["refined"] > row["oracle"] - 0.5
        assert row["refined"] > row["the clamp"] + 3


@pytest.mark.parametrize("rank", [6, 9])
def test_a_dictionary_comes_first_and_is_held(guitar, rank):
    W = lab.noisy_nmf(guitar, 6, sr=SR).W
    y = lab.corrupt(guitar, "gaussian", level=-5).samples
    held, free = (lab.noisy_nmf(y, rank, sr=SR, W=W, freeze_W=hold) for hold in (True, None))
    assert held.W.shape == (len(W), rank)
    assert_array_equal(held.W[:, :6], W)
    assert not np.allclose(free.W[:, :6], W)
    assert lab.sdr(guitar, held.estimate) > lab.sdr(guitar, y) + 5


@pytest.mark.parametrize("init", ["random", "nndsvd", "coarse"])
@pytest.mark.parametrize("volume", [1e-9, 1, 1e9])
def test_nmf_learns_what_a_partial_dictionary_lacks(init, volume):
    rng = np.random.default_rng(0)
    W, H = rng.gamma(0.5, size=(40, 4)), rng.gamma(0.5, size=(4, 90))
    fit = lab.nmf(W @ H, 4, "kl", 1000, W=volume * W[:, :2], freeze_W=True, init=init)
    assert_array_equal(fit.W[:, :2], volume * W[:, :2])
    assert lab.sdr((W @ H).ravel(), fit.estimate.ravel()) > 25


@pytest.mark.parametrize(
    ("columns", "frozen", "cause"), [(4, True, "or fewer columns"), (1, [2], "only for components")]
)
def test_nmf_refuses_a_dictionary_that_does_not_fit(columns, frozen, cause):
    with pytest.raises(ValueError, match=cause):
        lab.nmf(np.ones((5, 6)), 3, W=np.ones((5, columns)), freeze_W=frozen)


@pytest.mark.parametrize("hop", [125, 250, 500])
def test_the_stft_of_a_sound_is_consistent_and_noise_is_not(guitar, hop):
    Z = lab.stft(guitar, 1000, hop)
    assert_allclose(consistent(Z, hop), Z, atol=1e-9)
    noise = np.random.default_rng(0).standard_normal((*Z.shape, 2)) @ [1, 1j]
    kept = np.linalg.norm(consistent(noise, hop)) / np.linalg.norm(noise)
    assert kept**2 == pytest.approx(hop / 1000, rel=0.08)


@pytest.mark.parametrize("hop", [125, 200, 250, 333, 500])
def test_outliers_go_whatever_the_hop(guitar, hop):
    Z = lab.corrupt(guitar, "stft", alpha=1.1, level=-25, hop_length=hop).stft
    restored = lab.istft(lab.noisy_nmf(Z, 10, n_iter=20).estimate, len(guitar), hop_length=hop)
    assert lab.sdr(guitar, restored) > 17


@pytest.mark.parametrize("window", ["hamming", "cosine", "blackman"])
def test_a_clean_stft_with_another_window_comes_back(guitar, window):
    from scipy.signal import stft

    Z = stft(guitar, window=window, nperseg=1000, noverlap=750)[2]
    assert np.linalg.norm(lab.noisy_nmf(Z, 5, n_iter=5).estimate - Z) < 0.1 * np.linalg.norm(Z)
