"""Threads that take turns."""

import threading

from regimetest.base.parallel import cached_property, out_of_turn, thread_map
from regimetest.models.fit import Fit


def test_workers_can_be_inside_one_cached_property_together():
    both = threading.Barrier(2, timeout=20)

    class Slow:
        @cached_property
        def place(self):
            with out_of_turn():
                return both.wait()

    # With a shared lock the barrier would break. Taking turns too, the workers would hang.
    assert sorted(thread_map(lambda slow: slow.place, [Slow(), Slow()], 2)) == [0, 1]
    assert isinstance(Fit.covariance, cached_property)
