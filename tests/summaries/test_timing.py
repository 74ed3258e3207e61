import signal
import time

import pytest

from ensembles.summaries.timing import seconds_to_stop, side_by_side


def test_rivals_take_turns():
    calls = []
    times = side_by_side({"a": lambda: calls.append("a"), "b": lambda: calls.append("b")}, rounds=3)
    assert "".join(calls) == "ababab" and list(times) == ["a", "b"]


def test_a_job_is_interrupted_and_the_handler_put_back():
    def endless():
        while True:
            time.sleep(0.01)

    before = signal.getsignal(signal.SIGINT)
    assert seconds_to_stop(endless, after=0.2) >= 0
    assert signal.getsignal(signal.SIGINT) is before


def test_a_job_that_ends_by_itself_is_not_counted_as_stopped():
    with pytest.raises(ValueError, match="more to do"):
        seconds_to_stop(lambda: None, after=60)
