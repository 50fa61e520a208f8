"""Each kind of broken C must fail the check, with the right explanation."""

from dataclasses import replace

import numpy as np
import pytest

from codegen.emitter import emit_library
from codegen.targets import tools
from codegen.verification import verify
from codegen.verification.results import Difference
from tests.codegen.verification.examples import edited, in_step, shaker
from tests.support import require_run

LIBRARY = emit_library(shaker())


def on_host(library, streams=None):
    return require_run(verify(library, streams, ["host"]))[0]


def test_sound_c_passes_on_every_sample():
    streams = {"a": {"acc_x": np.full(30, 1023)}, "empty": {"acc_x": []}, "b": {"acc_x": np.zeros(12)}}
    result = on_host(LIBRARY, streams)
    assert result.passed
    assert result.samples == result.samples_offered == 13 * 200 + 42


def test_the_first_wrong_node_is_named_though_the_output_shows_it_later():
    broken = edited(LIBRARY, ", 250", ", 249")
    mismatch = on_host(broken).mismatch
    assert mismatch.stream == "stress: full scale up"
    assert mismatch.node == Difference("level", sample=0, expected=250, found=249)
    assert mismatch.output == Difference("both[0]", sample=4, expected=250, found=249)


def test_a_fault_that_only_a_recording_shows_is_placed_in_it():
    broken = in_step(LIBRARY, "static int seen; if (in->acc_x == 9 && ++seen == 5000) out->activity = 1;")
    result = on_host(broken, {"walk.csv": {"acc_x": np.full(6000, 9)}})
    assert (result.status, result.mismatch.stream, result.mismatch.node) == ("failed", "walk.csv", None)
    assert 4900 < result.mismatch.output.sample < 5000


@pytest.mark.parametrize(
    ("old", "new", "stream"),
    [
        pytest.param("bytes[i] = 0;", "(void)bytes;", "full scale", id="init leaves state unset"),
        pytest.param(
            "out->activity =", "if (in->acc_x) out->activity =", "one count", id="output left unset"
        ),
        pytest.param(", 10, 245)", ", 10, 246)", "highest calibration", id="calibration clamp"),
    ],
)
def test_a_subtle_fault_is_caught(old, new, stream):
    result = on_host(edited(LIBRARY, old, new))
    assert result.status == "failed"
    assert f"in stress: {stream}" in result.reason


def test_undefined_behaviour_fails_though_the_outputs_are_right():
    result = on_host(in_step(LIBRARY, "volatile int32_t wide = in->acc_x * 100000; (void)wide;"))
    assert result.status == "failed"
    assert "in stress: beyond the range" in result.reason
    assert "signed integer overflow" in result.reason


def test_a_warning_fails():
    result = on_host(in_step(LIBRARY, "out->activity = in->acc_x;"))
    assert result.status == "failed"
    assert "does not build" in result.reason
    assert "conversion" in result.reason


def test_a_hang_fails(monkeypatch):
    monkeypatch.setattr(tools, "STALL_SECONDS", 0.3)
    result = on_host(in_step(LIBRARY, "for (volatile int forever = 1; forever;) {}"))
    assert result.status == "failed"
    assert "hung" in result.reason


def test_a_mismatch_is_still_reported_when_probes_cannot_be_placed():
    broken = edited(LIBRARY, ", 250", ", 249")
    result = on_host(replace(broken, probes=[replace(probe, line=1) for probe in broken.probes]))
    assert (result.mismatch.output.name, result.mismatch.node) == ("both[0]", None)


def test_a_home_that_cannot_be_written_is_no_obstacle(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert on_host(LIBRARY).passed
