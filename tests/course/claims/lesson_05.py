"""What lesson 5 says of its results."""

import numpy as np


def every_seed(lesson):
    for each in lesson.shares.values():
        assert abs(each.mean() - 0.5) < 0.03
    assert np.mean(abs(lesson.shares[2] - 0.5) < 0.25) > 0.7
    assert np.mean(abs(lesson.shares[1.2] - 0.5) < 0.25) < 0.1
    for each in lesson.least.values():
        assert 0.85 < each < 1.25
    for each in lesson.least_in_magnitudes.values():
        assert each >= 1.7


def once(lesson):
    assert all(np.diff([lesson.sdr[alpha] for alpha in lesson.tried]) > 0)
    assert lesson.sdr[2] > lesson.sdr["binary"]
    assert not lesson.heard or max(lesson.heard, key=lesson.heard.get) in (1.0, 1.2)
    assert (
        not lesson.heard or lesson.heard["binary"] + 0.1 < lesson.heard[1.2] < lesson.heard[2] + 0.2
    )
    assert 0.8 < lesson.ceiling - lesson.sdr[2] < 1.4


def recording(lesson):
    assert abs(lesson.real_sdr[0]) < 0.1
    assert all(np.diff(lesson.real_sdr) > 0)
