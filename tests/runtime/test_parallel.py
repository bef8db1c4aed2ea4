import threading
import time

import pytest

from lfbayes.runtime.parallel import free_threads, on_all_cores


@pytest.mark.skipif(free_threads() < 2, reason="needs two cores")
def test_an_error_waits_for_the_calls_already_begun():
    begun = threading.Event()
    ended = []

    def call(fails):
        if fails:
            begun.wait()
            raise ValueError("first")
        begun.set()
        time.sleep(0.05)
        ended.append(True)

    with pytest.raises(ValueError, match="first"):
        on_all_cores(call, [True, False], settle=True)
    assert ended == [True]
