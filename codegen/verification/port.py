"""Checking the firmware on a real board, through its link."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from codegen.emitter import Library
from codegen.ir.reference import Streams
from codegen.link import WrongModel, replay
from codegen.link.ble import is_ble
from codegen.verification.comparison import Expectations
from codegen.verification.results import Mismatch, Result
from codegen.verification.streams import recorded_streams, share, stress_streams

# A serial line carries about 200 samples a second, and Bluetooth about 15.
_SAMPLES_A_STRESS_SIGNAL = 200
_RECORDED_SAMPLES, _RECORDED_SAMPLES_BY_RADIO = 12_000, 1500


def verify_port(
    library: Library,
    streams: Mapping[str, Streams] | None,
    url: str,
    *,
    every_sample: bool = False,
    advance: Callable[[float], None] = lambda share: None,
) -> Result:
    """Like `verify` on one board. It cannot calibrate, trace nodes or measure costs."""
    graph = library.graph
    stress = [stream for stream in stress_streams(graph) if not stream.calibration]
    recordings = recorded_streams(graph, streams)
    link = "Bluetooth" if is_ble(url) else "serial link"
    result = Result(url, "passed", tools=link, samples_offered=sum(map(len, stress + recordings)))
    if not every_sample:
        stress = [stream.first(_SAMPLES_A_STRESS_SIGNAL) for stream in stress]
        recordings = share(recordings, _RECORDED_SAMPLES_BY_RADIO if is_ble(url) else _RECORDED_SAMPLES)
    played = stress + recordings
    total = sum(map(len, played))
    try:
        outputs = replay(url, library, [stream.inputs for stream in played], lambda n: advance(n / total))
    except WrongModel as error:
        return replace(result, status="failed", reason=str(error))
    for stream, found in zip(played, outputs, strict=True):
        if wrong := Expectations(graph).first_wrong_output(stream, found):
            return result.with_mismatch(Mismatch(stream.name, wrong))
        result = replace(result, samples=result.samples + len(stream))
    return result
