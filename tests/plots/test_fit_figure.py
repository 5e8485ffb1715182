"""The axes of `fit.plot()`."""

import numpy as np
import pytest

import lab


def place(figure, label, text):
    """Where a tick stands, from 0 to 1, on the last axis with this label."""
    axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    axis = [axis for axis in axes if axis.get_label_text() == label][-1]
    return axis.get_ticklocs()[[each.get_text() for each in axis.get_ticklabels()].index(text)]


@pytest.mark.parametrize(("hop_length", "second"), [(None, 0.5), (500, 0.25)])
def test_a_fit_is_drawn_in_seconds_and_hertz(hop_length, second):
    figure = lab.nmf(np.ones((501, 65)), 1, n_iter=2).plot(8000, hop_length)
    assert place(figure, "Time (s)", "1") == pytest.approx(second, abs=0.01)
    assert place(figure, "Frequency (Hz)", "1k") == pytest.approx(0.5)  # a square-root scale


def test_a_noisy_fit_of_a_sound_knows_its_rate():
    noisy = lab.corrupt(np.sin(np.arange(16000) / 3), "gaussian", level=-5)
    figure = lab.noisy_nmf(noisy.samples, 1, sr=8000, n_iter=2).plot()
    assert place(figure, "Time (s)", "1") == pytest.approx(0.5, abs=0.02)


def test_a_hop_needs_a_rate():
    with pytest.raises(ValueError, match="Pass sr"):
        lab.nmf(np.ones((5, 6)), 1, n_iter=2).plot(hop_length=2)
