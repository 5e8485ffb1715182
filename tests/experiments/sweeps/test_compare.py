"""`lab.compare`, and the figure of a sweep's means."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.signal import medfilt

import lab
from lab.experiments import explorer

SOUNDS = ["scene:piano", "scene:guitar"]
SHORT = {"sr": 8000, "duration": 1}


def median(noisy):
    return medfilt(noisy.samples, 5)


@pytest.fixture(scope="module")
def result():
    methods = {"median": median, "silence": lambda noisy: 0 * noisy.samples}
    return lab.compare(
        methods, SOUNDS, "waveform", {"alpha": [0.8, 1.6], "level": [-25]}, 3, **SHORT
    )


def test_a_row_is_the_score_of_that_run_alone(result):
    assert len(result.rows) == 24
    row = result.rows[-2]
    assert list(row) == ["method", "sound", "seed", "alpha", "level", "score", "baseline"]
    assert (row["method"], row["sound"], row["seed"], row["alpha"]) == ("median", "guitar", 2, 1.6)
    clean = lab.scene("guitar", 8000).samples[:8000]
    noisy = lab.corrupt(clean, "waveform", alpha=1.6, level=-25, seed=2)
    assert row["score"] == lab.sdr(clean, median(noisy))
    assert row["baseline"] == lab.sdr(clean, noisy.samples)


def test_the_summary_and_the_figure_give_the_mean_and_its_spread(result):
    scores = [row["score"] for row in result.rows[:12:2]]
    first = result.summary()[0]
    assert (first["mean"], first["sd"]) == pytest.approx((np.mean(scores), np.std(scores, ddof=1)))
    assert [row["sound"] for row in result.summary("sound")[::2]] == ["piano", "guitar"]
    ax = Figure().add_subplot()
    assert result.plot("alpha", ax=ax) is ax.figure
    line, _, (bars,) = ax.containers[0]
    assert line.get_ydata()[0] == pytest.approx(first["mean"])
    assert np.ptp(bars.get_segments()[0][:, 1]) == pytest.approx(2 * first["sd"])
    assert {text.get_text() for text in ax.get_legend().texts} == {
        "median",
        "silence",
        "Doing nothing",
    }
    assert "doing nothing" in result._repr_html_()


def test_methods_get_copies_without_the_clean_sound_and_a_failure_costs_one_row():
    seen = []

    def vandal(noisy, seed):
        seen.append({key: np.copy(value) for key, value in vars(noisy).items()})
        noisy.samples[:], noisy.stft[:] = 0, 0
        return noisy.samples / seed if seed else 1 / seed

    methods = {"first": vandal, "second": vandal, "short": lambda noisy: noisy.samples[1:]}
    result = lab.compare(methods, lab.scene("piano", 8000), "stft", seeds=2, duration=1)
    assert set(seen[0]) == {"samples", "stft", "sr", "n_fft", "hop_length"}
    assert (seen[0]["stft"] == seen[1]["stft"]).all()
    assert ["error" in row for row in result.rows] == [True, True, True, False, False, True]
    assert "ZeroDivisionError" in result.errors[0]
    assert result.summary()[0]["failed"] == 1


def test_workers_give_the_same_rows():
    call = {"mine": lambda noisy: noisy.inverse(noisy.magnitudes / 2)}, SOUNDS, "stft"
    assert lab.compare(*call, jobs=2, **SHORT).rows == lab.compare(*call, **SHORT).rows


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"methods": [median]}, "methods"),
        ({"sounds": [np.ones(9000)]}, "sample rate"),
        ({"sounds": []}, "empty"),
        ({"grid": {"alfa": [1]}}, "alpha"),
        ({"grid": {"alpha": 1}}, "list of values"),
        ({"noise": "wavform"}, "waveform"),
        ({"seeds": 0}, "seeds"),
    ],
)
def test_bad_arguments_are_named(changes, said):
    with pytest.raises(ValueError, match=said):
        lab.compare(**{"methods": {"m": median}, "sounds": SOUNDS, **SHORT} | changes)


def test_a_sweep_over_sounds_averages_them_or_names_them(tmp_path):
    lab.save(tmp_path / "a $long$ name.wav", lab.scene("song", 8000))
    grid = {"sound": [tmp_path / "a $long$ name.wav", "scene:piano"], "rank": [1, 2]}
    settings = explorer.Settings(duration=0.5, n_iter=3)
    result = lab.explore(settings, grid | {"divergence": ["kl", "levy"]})
    (ax,) = result.plot().axes
    assert (ax.get_xlabel(), ax.get_legend().get_title().get_text()) == ("Rank", "Divergence")
    (ax,) = result.plot(x="sound", curves="rank").axes
    assert [each.get_text() for each in ax.get_xticklabels()] == [r"a \$long\$ name", "piano"]
    with pytest.raises(ValueError, match="divergence"):
        result.plot(x="cost")
