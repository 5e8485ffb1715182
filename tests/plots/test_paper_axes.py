import pytest
from matplotlib.figure import Figure

from lab.reproduce.paper import curves


@pytest.mark.parametrize(("top", "wanted"), [(7, [1, 2, 5]), (1000, [1, 10, 100, 1000])])
def test_a_logarithmic_axis_has_enough_ticks_to_read_it_by(top, wanted):
    ax = Figure().add_subplot()
    curves([0, 1], {"KL": [1, top]}, yscale="log")(ax)
    low, high = ax.get_ylim()
    assert [tick for tick in ax.get_yticks() if low <= tick <= high] == pytest.approx(wanted)
