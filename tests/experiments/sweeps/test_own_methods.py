"""What `lab.compare` and `lab.explore` take of a user's own, and what they do when it fails."""

import os
import sys
import time

import numpy as np
import pytest
from scipy.signal import medfilt

import lab
from lab.core.cautions import DataWarning
from lab.experiments import explorer
from lab.reproduce.study import scored_rows

SR = 8000
TONE = lab.Sound(np.sin(np.arange(4000) / 9), SR, "tone")
HISS = lab.Sound(np.random.default_rng(0).normal(0, 0.1, 4000), SR, "hiss")


def median(noisy, k=5):
    return medfilt(noisy.samples, k)


def column(result, name="score"):
    return [row[name] for row in result.rows]


def test_every_form_of_one_estimate_scores_alike():
    def stepwise(noisy):
        yield noisy.samples
        yield {"cost": 2.5, "curve": [1, 2], "estimate": noisy.samples / 2}

    methods = {
        "samples": lambda noisy: noisy.samples / 2,
        "sound": lambda noisy, sr: lab.Sound(noisy.samples / 2, sr),
        "spectrum": lambda noisy: noisy.stft / 2,
        "magnitudes": lambda noisy: noisy.magnitudes / 2,
        "generator": stepwise,
    }
    result = lab.compare(methods, TONE)
    assert column(result) == pytest.approx([result.rows[0]["score"]] * 5)
    assert result.measures == ["score", "cost"] and result.rows[-1]["cost"] == 2.5


def test_fits_are_scored_and_a_sound_at_another_rate_is_refused():
    methods = {
        "nmf": lambda noisy: lab.nmf(noisy.magnitudes, 1, n_iter=3),
        "noisy": lambda noisy: lab.noisy_nmf(noisy.samples, 1, sr=SR, n_iter=3),
        "fast": lambda noisy: lab.Sound(noisy.samples, 2 * SR),
    }
    nmf, noisy, fast = lab.compare(methods, TONE, "gaussian", {"level": [-5]}).rows
    assert min(nmf["score"], noisy["score"]) > nmf["baseline"]
    assert np.isnan(fast["score"]) and "16000 Hz" in fast["error"]


def test_a_panel_stands_for_its_function_as_its_controls_are_set():
    panel = lab.panels.interact(median, k=(1, 9, 2), duration=0.5)
    panel.set(k=3)
    result = lab.compare({"panel": panel, "plain": lambda noisy: median(noisy, 3)}, TONE)
    panel.close()
    assert column(result)[0] == column(result)[1]


def test_the_grid_reaches_the_parameters_that_methods_name():
    def told(noisy, alpha, method):
        return noisy.samples, {"got": f"{alpha} {method}"}

    grid = {"k": np.array([1, 5]), "alpha": [0.9], "method": ["a"]}
    result = lab.compare({"median": median, "told": told}, TONE, "waveform", grid)
    one, other, five, _ = result.rows
    assert one["score"] == one["baseline"] < five["score"]
    assert one["baseline"] == lab.sdr(TONE, lab.corrupt(TONE, "waveform", alpha=0.9).samples)
    assert (other["method"], other["own_method"], other["got"]) == ("told", "a", "0.9 a")
    assert result.notes == ("told is told the noise's true alpha, so it is an oracle.",)


def test_a_pair_is_scored_as_it_is():
    heard = lab.Sound(TONE.samples + HISS.samples, SR)
    (row,) = lab.compare({"median": median}, [(TONE, heard)]).rows
    assert (row["sound"], row["baseline"]) == ("tone", lab.sdr(TONE, heard))
    assert row["score"] == lab.sdr(TONE, median(heard))
    with pytest.raises(ValueError, match="one length"):
        lab.compare({"median": median}, [(TONE, (heard.samples[:-9], SR))])
    with pytest.raises(ValueError, match="leave noise out"):
        lab.compare({"median": median}, [(TONE, heard)], "stft")


@pytest.mark.parametrize("length", [1000, 20_000])
def test_a_recording_is_added_at_its_level_from_another_place_for_each_seed(tmp_path, length):
    lab.save(tmp_path / "n.wav", np.random.default_rng(1).normal(0, 0.1, length), 2 * SR)
    result = lab.compare({"m": median}, TONE, str(tmp_path / "n.wav"), {"level": [-10, 0]}, 2)
    assert column(result, "baseline") == pytest.approx([10, 10, 0, 0], abs=1e-9)
    assert len(set(column(result))) == 4
    with pytest.raises(ValueError, match="alpha"):
        lab.compare({"m": median}, TONE, HISS, {"alpha": [1]})


def test_failing_on_the_hardest_seeds_never_helps_and_is_marked():
    def timid(noisy):
        if np.abs(noisy.samples).max() > 300:
            raise RuntimeError("too hard")
        return noisy.samples / 2

    methods = {"honest": lambda noisy: noisy.samples / 2, "timid": timid, "broken": lambda _: 1 / 0}
    result = lab.compare(methods, TONE, "waveform", {"alpha": [1.0]}, 8)
    honest, timid, broken = result.summary()
    assert 0 < timid["failed"] < 8 and timid["mean"] < honest["mean"] and np.isnan(broken["mean"])
    assert any('raise RuntimeError("too hard")' in error for error in result.errors)
    (ax,) = result.plot("alpha").axes
    assert ax.containers[1][0].get_ydata()[0] == pytest.approx(timid["mean"])
    assert [t.get_text() for t in ax.texts] == [f"{timid['failed']} of 8 failed", "8 of 8 failed"]
    assert "8 of 8" in result._repr_html_()


def test_own_columns_and_failing_measures_spoil_nothing():
    def method(noisy):
        return median(noisy), {"seed": 99, "error": 0.5}

    def vandal(clean, estimate):
        clean.samples[:] = estimate[:] = 0
        raise KeyError("no")

    result = lab.compare({"m": method}, TONE, measures={"bad": vandal, "SI": lab.si_sdr})
    (row,) = result.rows
    assert (row["seed"], row["own_seed"], row["own_error"], "error" in row) == (0, 99, 0.5, False)
    assert row["score"] == column(lab.compare({"m": median}, TONE))[0]
    assert np.isnan(row["bad"]) and "KeyError" in row["measure_error"]
    noisy = lab.corrupt(TONE, "waveform")
    (summary,) = result.summary(measure="SI")
    assert summary["mean"] == lab.si_sdr(TONE, median(noisy))
    assert summary["baseline"] == lab.si_sdr(TONE, noisy.samples)
    (ax,) = result.plot(measure="SI").axes
    assert ax.get_ylabel().startswith("SI") and ax.lines[0].get_ydata()[0] == summary["mean"]
    with pytest.raises(ValueError, match="SI"):
        result.summary(measure="IS")


def test_ctrl_c_keeps_the_rows_so_far_but_ends_a_study():
    def method(noisy, seed):
        if seed == 2:
            raise KeyboardInterrupt
        return noisy.samples

    with pytest.warns(DataWarning, match="interrupted.*2 of 5 runs"):
        result = lab.compare({"m": method}, TONE, seeds=5)
    assert column(result, "seed") == [0, 1]
    with pytest.raises(KeyboardInterrupt):
        scored_rows(result)
    with pytest.warns(DataWarning, match="interrupted.*2 of 5 runs"):
        assert column(lab.explore(method, {"duration": [0.5]}, 5), "seed") == [0, 1]


def test_sys_exit_costs_one_row():
    def method(noisy, seed):
        return sys.exit() if seed == 1 else noisy.samples

    for result in (
        lab.compare({"m": method}, TONE, seeds=3),
        lab.explore(method, {"duration": [0.5]}, 3),
    ):
        assert ["exit" in row.get("error", "") for row in result.rows] == [False, True, False]


@pytest.mark.long
def test_a_dead_worker_keeps_the_rows_so_far():
    def method(noisy, seed):
        if seed == 3:
            time.sleep(0.5)  # for the earlier results to arrive
            os._exit(1)
        return noisy.samples

    with pytest.warns(DataWarning, match="worker process died"):
        result = lab.compare({"m": method}, TONE, seeds=4, jobs=2)
    assert result.rows and set(column(result, "seed")) <= {0, 1, 2}


@pytest.mark.parametrize("huge", [range(10**9), range(10**30), iter(int, 1)])
def test_huge_axes_are_refused_at_once(huge):
    for call in (
        lambda: lab.compare({"m": median}, TONE, seeds=huge),
        lambda: lab.compare({"m": median}, TONE, grid={"k": huge}),
        lambda: lab.explore(median, {"k": huge}),
        lambda: lab.explore(explorer.Settings(), {"rank": [1]}, huge),
    ):
        with pytest.raises(ValueError, match="too large"):
            call()


def test_a_bad_noise_is_refused_before_any_run():
    seen = []
    with pytest.raises(ValueError, match="alpha"):
        lab.compare({"m": seen.append}, TONE, "waveform", {"alpha": [1, 3]})
    assert not seen


def test_stereo_is_said(tmp_path):
    stereo = lab.Sound(np.array([TONE.samples / 2, HISS.samples]), SR, "both")
    lab.save(tmp_path / "file.wav", stereo)
    with pytest.warns(DataWarning, match="both, file are mixed to mono"):
        result = lab.compare({"m": median}, [stereo, tmp_path / "file.wav", TONE])
    assert "mixed to mono" in result._repr_html_()


def test_a_method_can_take_the_result_of_corrupt_and_is_given_nothing_clean():
    seen, noisy = [], lab.corrupt(TONE, "stft", n_fft=256)
    assert noisy.inverse(noisy.magnitudes) == pytest.approx(noisy.samples)
    lab.compare({"m": seen.append}, TONE, "stft", {"n_fft": [256]})
    assert isinstance(noisy, type(seen[0])) and not hasattr(seen[0], "clean_stft")
    assert (seen[0].stft == noisy.stft).all() and seen[0].stft.base is None


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.long)])
def test_explore_varies_a_function(jobs):
    def smooth(noisy, k):
        return medfilt(noisy.samples, k)

    result = lab.explore(smooth, {"k": iter([1, 5]), "duration": [0.5]}, jobs=jobs)
    one, five = result.rows
    assert one["score"] == one["baseline"] < five["score"]
    assert column(lab.explore(lambda a: a**2, {"a": [2, 3]}, jobs=jobs)) == [4, 9]


def test_a_saved_figure_has_no_type_3_font(tmp_path):
    lab.compare({"m": median}, TONE).plot().savefig(tmp_path / "x.pdf")
    saved = (tmp_path / "x.pdf").read_bytes()
    assert b"/FontFile2" in saved and b"/Type3" not in saved
