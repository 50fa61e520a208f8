import numpy as np
import pytest

import hartrain

RULES = "if x is low then power is weak\nif x is high then power is strong"
WIDE = {"low": [-1, -1, 0, 1], "high": [0, 1, 1.5, 1.5]}
SINGLETONS = {"weak": [20, 20, 20], "strong": [80, 80, 80]}


def power(x, given=WIDE, **output):
    inputs, outputs = [{"name": "x", "feature": "acc_x", "terms": given}], [{"name": "power", **output}]
    model = hartrain.train("fuzzy", [], rules=RULES, inputs=inputs, outputs=outputs)
    channels = {name: np.full(30, x) for name in ("acc_x", "acc_y", "acc_z")}
    recording = hartrain.Recording(np.arange(30) / 25, channels, hartrain.Labels.constant("", 30))
    return model.run(recording)["power"].iloc[-1]


@pytest.mark.parametrize("limits", [None, [0, 100]])
@pytest.mark.parametrize(("x", "right"), [(-0.5, 20), (0.25, 35), (1.2, 80)])
def test_singletons_are_averaged_by_their_rules_strength(x, right, limits, caplog):
    assert power(x, terms=SINGLETONS, range=limits, default=50) == pytest.approx(right, abs=0.5)
    assert not caplog.text


def test_a_term_between_two_points_fires_and_is_reported(caplog):
    terms = {"weak": [0, 1, 2], "strong": [500, 750, 1000]}
    assert power(-0.5, terms=terms, default=500) == pytest.approx(1, abs=4)
    assert "power is weak is 2 wide, and power is read in steps of 7.8" in caplog.text


def test_an_input_term_between_two_counts_fires_and_is_reported(caplog):
    given = {"low": [0, 0, 0.1], "high": [0.3, 0.3, 0.3]}
    assert power(0.3, given, terms=SINGLETONS) == pytest.approx(80, abs=0.5)
    assert "x is high holds only while x is exactly 0.3" in caplog.text


def test_terms_out_of_reach_are_reported(caplog):
    power(
        0,
        {"low": [0, 0, 3], "high": [5, 6, 7]},
        terms={"weak": [0, 5, 10], "strong": [10, 15, 20]},
        range=[0, 10],
    )
    assert "x is high never holds" in caplog.text and "power is strong never holds" in caplog.text
