import itertools

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from codegen.builder import Builder
from codegen.errors import GraphError
from codegen.ir.reference import Reference
from codegen.operators import mamdani
from codegen.ranges import Range
from hartrain.models.mamdani import FuzzySystem
from tests.support import EMULATED, assert_bit_exact

INPUTS = {
    "heat": {"cold": (-10, -10, 0, 15), "mild": (5, 18, 18, 30), "hot": (22, 32, 40, 40)},
    "air": {"low": (990, 990, 1000, 1015), "high": (1000, 1020, 1030, 1030)},
}
FAN = {"slow": (-50, -50, -30, 0), "half": (-20, 10, 20, 50), "fast": (30, 80, 100, 100)}
RULES = """
IF heat is cold then fan is slow
if heat is mild and air is not low then fan is half with 0.75  # a comment
if heat is hot or not (air is high or heat is cold)
    then fan is fast with 0.5
"""


def system(rules=RULES, outputs=({"name": "fan", "terms": FAN},), inputs=INPUTS):
    listed = [{"name": name, "terms": terms} for name, terms in inputs.items()]
    return FuzzySystem(inputs=listed, outputs=outputs, rules=rules)


def graph_of(fuzzy, scale=0.01):
    builder = Builder(1)
    inputs = {item.name: builder.input(item.name, Range(-(1 << 30), 1 << 30), scale) for item in fuzzy.inputs}
    for name, signal in fuzzy.lower(inputs).items():
        builder.output(name, signal)
    return builder.finish()


def run(fuzzy, scale=0.01, **inputs):
    graph = graph_of(fuzzy, scale)
    outputs = Reference(graph).run(
        {name: np.rint(np.array(values) / scale) for name, values in inputs.items()}
    )
    return {name: values * graph.output(name).scale for name, values in outputs.items()}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("ours", "theirs"), [("centroid", "centroid"), ("mean_of_maximum", "mom")])
def test_agrees_with_scikit_fuzzy(ours, theirs):
    skfuzzy, control = pytest.importorskip("skfuzzy"), pytest.importorskip("skfuzzy.control")
    heat = control.Antecedent(np.linspace(-10, 40, 51), "heat")
    air = control.Antecedent(np.linspace(990, 1030, 41), "air")
    fan = control.Consequent(np.linspace(-50, 100, 601), "fan", theirs)
    for variable, terms in ((heat, INPUTS["heat"]), (air, INPUTS["air"]), (fan, FAN)):
        for name, knots in terms.items():
            variable[name] = skfuzzy.trapmf(variable.universe, list(knots))
    rules = [
        control.Rule(heat["cold"], fan["slow"]),
        control.Rule(heat["mild"] & ~air["low"], fan["half"] % 0.75),
        control.Rule(heat["hot"] | ~(air["high"] | heat["cold"]), fan["fast"] % 0.5),
    ]
    peer = control.ControlSystemSimulation(control.ControlSystem(rules))
    points = np.random.default_rng(0).uniform((-15, 985), (45, 1035), (80, 2)).round(2)
    expected = []
    for peer.input["heat"], peer.input["air"] in points:
        peer.compute()
        expected.append(peer.output["fan"])

    fuzzy = system(outputs=[{"name": "fan", "terms": FAN, "defuzzifier": ours}])
    found = run(fuzzy, heat=points[:, 0], air=points[:, 1])["fan"]
    assert np.ptp(expected) > 100
    assert found == pytest.approx(expected, abs=0.2 if ours == "centroid" else 0.75)


def test_not_binds_tighter_than_and_than_or():
    fuzzy = system(
        "if a is on or not b is on and c is on then y is yes",
        [{"name": "y", "classes": ["no", "yes"]}],
        {name: {"on": (0, 1, 1)} for name in "abc"},
    )
    a, b, c = np.array(list(itertools.product((0, 1), repeat=3))).T
    assert run(fuzzy, scale=1, a=a, b=b, c=c)["y"].tolist() == (a | (1 - b) & c).tolist()


@pytest.mark.parametrize("scale", [2.0, 0.3, 1e-5])
def test_shoulders_hold_at_any_resolution(scale):
    terms = {"low": (1000.1, 1000.1, 1002, 1009), "high": (1002, 1009, 1011.3, 1011.3)}
    fuzzy = system(
        "if x is low then y is a\nif x is high then y is b",
        [{"name": "y", "classes": ["neither", "a", "b"]}],
        {"x": terms},
    )
    assert run(fuzzy, scale, x=[-5000, 1000, 1004, 1008, 1012, 5000])["y"].tolist() == [1, 1, 1, 2, 2, 2]


def test_stages_read_earlier_outputs_and_previous_ones():
    rules = """
    if heat is hot and previous heater is on then wish is off
    if heat is cold then wish is on
    if wish is on then heater is on
    if wish is off then heater is off
    """
    outputs = [
        {"name": "wish", "classes": ["none", "off", "on"]},
        {"name": "heater", "classes": ["off", "on"], "hold": True},
    ]
    fuzzy, heat = system(rules, outputs), [35, 18, 0, 18, 35, 35, 18]
    found = run(fuzzy, heat=heat, air=heat)
    assert found["wish"].tolist() == [0, 0, 2, 0, 1, 0, 0]
    assert found["heater"].tolist() == [0, 0, 1, 1, 0, 0, 0]
    assert_bit_exact(
        graph_of(fuzzy), {"heat": np.array(heat) * 100, "air": np.array(heat)}, ("host", *EMULATED)
    )


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("", "no rule concludes on fan"),
        ("\nif heet is cold then fan is slow", "line 2 .*found 'heet'; did you mean heat"),
        ("if heat is wet then fan is slow", "choose from cold, mild, hot"),
        ("if (heat is cold then fan is slow", r"expected `\)`"),
        ("if heat is cold then air is low", "expected an output"),
        ("if heat is cold then fan is slow with 2", "weight from 0 to 1"),
        ("if heat is cold then fan is slow with nan", "weight from 0 to 1"),
        ("if heat is cold then fan is slow please", "expected nothing more"),
        ("if heat is cold", "found the end of the rule"),
        ("if fan is slow then fan is fast", "write `previous fan`"),
        ("if previous heat is cold then fan is fast", "heat is an input"),
        ("if " + "(" * 5000, "more than 250 words"),
        ("if " + " and ".join(["(heat is hot or air is low)"] * 8) + " then fan is fast", "too involved"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_rules_are_explained(rules, message):
    with pytest.raises(ValidationError, match=message):
        system(rules)


@pytest.mark.parametrize(
    "change",
    [
        {"rules": [{"terms": [2], "then": 1}]},
        {"rules": [{"terms": [0], "then": 0}]},
        {"rules": [{"then": 1}]},
        {"half_step": 20000},
    ],
)
def test_the_operator_refuses_unsound_parameters(change):
    stage = {"rules": [{"terms": [0], "then": 1}], "defuzzifier": "centroid", "low": 0, "half_step": 1}
    terms = [{"variable": index, "knots": (0, 1, 2, 3)} for index in range(2)]
    op = mamdani.Mamdani(terms=terms, stages=[stage | {"points": 2, "default": 0} | change])
    builder = Builder(1)
    with pytest.raises(GraphError):
        builder.apply(op, builder.input("x", Range(0, 3)))


OWN_RECIPE = """
recipe = "fuzzy"
window_s = 0.4
rules = '''
if mean_acc_z is flat then pose is face_up
if mean_acc_z is not flat then pose is on_edge
'''
inputs = [{ name = "mean_acc_z", terms = { flat = [0.5, 0.9, 1, 1] } }]
outputs = [{ name = "pose", classes = ["face_up", "on_edge"], default = "on_edge" }]
"""


def test_a_recipe_alone_gives_a_model(cli, tmp_path):
    (tmp_path / "own.toml").write_text(OWN_RECIPE)
    z = np.repeat([1.0, 0.0], 50)
    columns = {"time (s)": np.arange(100) / 25, "acc_x (g)": 1 - z, "acc_y (g)": 0.0, "acc_z (g)": z}
    pd.DataFrame(columns).to_csv(tmp_path / "in.csv", index=False)
    cli("train", tmp_path / "own.toml", "-o", tmp_path / "model.json")
    cli("run", tmp_path / "model.json", tmp_path / "in.csv", "-o", tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").pose[[0, 30, 99]].tolist() == ["on_edge", "face_up", "on_edge"]

    (tmp_path / "own.toml").write_text(OWN_RECIPE.replace("is flat", "is flap"))
    refused = cli("train", tmp_path / "own.toml", "-o", tmp_path / "other.json", exit_code=2)
    assert "own.toml: line 1 of the rules" in refused.output
