import gc
import tracemalloc
from contextlib import closing

from numpy.testing import assert_array_equal

import lab
from lab.core import caches


def test_a_panel_that_is_left_gives_up_memory_and_loses_nothing():
    with closing(lab.panels.dashboard("separate", duration=3, n_iter=5)) as board:
        left = board.current
        left.wait()
        caches.release()
        tracemalloc.start()
        left.set(duration=4)
        sound = left.wait().tracks()["Source A"]()
        gc.collect()
        before = tracemalloc.get_traced_memory()[0]
        board.show("laws", draws=100, slow=False).wait()
        gc.collect()
        after = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert after < 0.6 * before
        assert_array_equal(board.show("separate").result.tracks()["Source A"](), sound)
