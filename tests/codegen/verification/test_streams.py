import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from codegen.verification.streams import Stream, share, stress_streams
from tests.codegen.verification.examples import shaker


def test_stress_signals_reach_the_ends_of_the_range_and_of_the_c_type():
    streams = {stream.name: stream for stream in stress_streams(shaker())}
    assert set(streams["stress: alternating"].inputs["acc_x"]) == {-1024, 1023}
    assert set(streams["stress: one count"].inputs["acc_x"]) == {-1, 0, 1}
    assert set(streams["stress: beyond the range"].inputs["acc_x"]) >= {-32768, -1025, 1024, 32767}
    assert streams["stress: lowest calibration"].calibration == {"limit": 0}
    assert streams["stress: highest calibration"].calibration == {"limit": 255}


def test_stress_signals_outlast_a_long_window():
    assert min(map(len, stress_streams(shaker(window=900)))) >= 1800


@given(st.lists(st.integers(1, 20_000), min_size=1, max_size=12), st.integers(1, 60_000))
def test_a_share_is_the_starts_of_streams_within_the_budget(lengths, budget):
    streams = [Stream(str(index), {"x": np.arange(length)}) for index, length in enumerate(lengths)]
    taken = share(streams, budget)
    assert sum(map(len, taken)) == min(budget, sum(lengths))
    assert all(len(stream) and stream.inputs["x"][-1] == len(stream) - 1 for stream in taken)


def test_a_share_is_spread_over_the_recordings():
    streams = [Stream(str(index), {"x": np.arange(10_000)}) for index in range(30)]
    assert [stream.name for stream in share(streams, 12_000)] == ["0", "10", "20"]
