"""`convert` and `from_onnx` as a user meets them."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import hartrain
from hartrain.data.io.writer import write_recording
from tests.hartrain.models.onnx.networks import (
    CLASSES,
    Net,
    answers,
    assert_close,
    convert,
    plain,
    recordings,
)
from tests.support import assert_bit_exact, require_tools


@pytest.fixture
def path(tmp_path):
    net = Net()
    return net.save(plain(net), tmp_path)


def test_the_result_is_an_ordinary_model(cli, path, tmp_path, monkeypatch):
    require_tools("gcc")
    monkeypatch.chdir(tmp_path)
    for recording in recordings():
        (tmp_path / "data" / recording.subject).mkdir(parents=True)
        write_recording(recording, tmp_path / "data" / recording.subject / "run.csv")
    arguments = "convert", path, "--data", "data", "--rate", 25, "--hop", 8, "--classes", "Walk,sit,stand,lie"
    assert re.search(r"conv_2 +conv3 +6 x 12 +288 +streams", cli(*arguments).output)
    first = (tmp_path / "model.json").read_bytes()
    found = json.loads(cli(*arguments, "--json").stdout)
    assert (tmp_path / "model.json").read_bytes() == first
    assert (found["classes"], found["scales_from"], found["warnings"]) == ([*CLASSES], "other subjects", [])
    assert found["agreement"] >= 0.98 and found["checked_windows"] == (500 - 32) // 8 + 1
    cli("run", "model.json", "data/s0/run.csv", "--raw", "-o", "run.csv")
    changes = np.flatnonzero(np.diff(pd.read_csv("run.csv")["out.activity"])) + 1
    assert len(changes) and set(changes % 8) == {7}
    cli("evaluate", "model.json", "--data", "data", "-o", "report.html")
    cli("verify", "model.json", "--board", "host")
    cli("generate", "model.json", "-o", "library")
    assert "only sensor" in cli(*arguments, "--set", "seed=1", exit_code=2).output
    assert "net.onnx: its input" in cli(*arguments, "--channels", "acc_x,acc_y", exit_code=2).output


def test_each_column_is_worked_out_once(path):
    streamed, whole = convert(path, 8).details, convert(path, 8, stream=False).details
    assert streamed["multiply_adds"] == 4 * 8 * 15 + 2 * 12 * 24 + 2 * 4 * 12 + 6 * 4
    assert whole["multiply_adds"] == streamed["whole_window_multiply_adds"] > 2 * streamed["multiply_adds"]
    assert [layer["runs"] for layer in whole["layers"][1:]] == ["each hop"] * 4


def test_a_hop_that_hinders_is_named_with_better_ones(path, caplog):
    model = convert(path, 6)
    assert_close(model, path)
    costs = [convert(path, hop).details["multiply_adds"] for hop in (4, 8)]
    assert f"a hop of 4 ({costs[0]:,}) or 8 ({costs[1]:,})" in model.details["warnings"][0]
    assert "a hop of 6 is no multiple of the network's stride of 4" in caplog.text


def test_padding_costs_only_the_edges_and_is_named(tmp_path):
    net = Net((1, 3, 96))
    path = net.save(plain(net, pads=[2, 2]), tmp_path)
    model = convert(path)
    assert_close(model, path)
    assert model.details["multiply_adds"] < model.details["whole_window_multiply_adds"] / 5
    assert model.details["layers"][1]["runs"] == "streams, edges each hop"
    (warning,) = model.details["warnings"]
    assert re.match(r"the padding of conv_1 \(node 'conv0'\).* takes 696 of", warning)


def test_causal_padding_streams_if_the_answer_never_sees_it(tmp_path):
    net = Net()
    x = "x"
    for dilation in (1, 2, 4):
        x = net.node("Relu", net.conv(x, 8, 3, dilations=[dilation], pads=[2 * dilation, 0]))
    path = net.save(net.dense(net.node("Gather", x, -1, axis=2)), tmp_path)
    model = convert(path, 1)
    assert_close(model, path)
    assert (model.details["warnings"], model.details["multiply_adds"]) == ([], 8 * 9 + 2 * 8 * 24 + 32)


def test_the_scaling_of_training(path):
    mean, std = np.array([0.3, -0.2, 1.0]), np.array([0.5, 2.0, 0.1])
    assert_close(convert(path, mean=mean, std=std), path, lambda x: (x - mean[:, None]) / std[:, None])


def test_training_windows_are_those_that_the_model_is_fed(path):
    channels, recording = ["body_x", "acc_y", "magnitude"], recordings(5)[-1]
    X, y, subjects = hartrain.device_windows(
        [recording], rate_hz=25, window=32, hop=4, classes=["sit", "walk"], channels=channels
    )
    assert X.shape[1:] == (3, 32) and y[0] == 1 and set(y) == {0, 1} and set(subjects) == {"s4"}
    np.testing.assert_array_equal(X[1, 1], np.rint(recording.channels["acc_y"][4:36] * 256) / 256)
    expected, scores, _ = answers(convert(path, channels=channels), path, lambda windows: X[:15])
    np.testing.assert_allclose(scores[:15], expected, atol=0.01)


@pytest.mark.parametrize("last", ["Sigmoid", "Identity"])
def test_one_score_decides_between_two_classes(last, tmp_path):
    net = Net()
    path = net.save(net.node(last, net.dense("x", 1)), tmp_path)
    expected, _, classes = answers(convert(path, classes=["sit", "walk"]), path)
    assert 0.2 < classes.mean() < 0.8
    assert np.mean(classes == (expected[:, 0] > 0.5 * (last == "Sigmoid"))) > 0.98


def test_lost_agreement_names_the_layer_at_fault(tmp_path):
    """One channel of the second layer dwarfs those that matter."""
    net = Net()
    gains = np.array([3000.0, 1, 1, 1, 1, 1])[:, None]
    x = net.node("Mul", net.conv(net.node("Relu", net.conv("x", 6, 3)), 6, 3), gains)
    x = net.node("Conv", x, net.weights(4, 6, 28) / gains)
    path = net.save(net.node("Flatten", x), tmp_path)
    details = convert(path, activation_bits=8).details
    assert details["agreement"] < 0.99
    assert re.search(r"on only \d.*arises in conv_2 \(node 'conv2'\)", details["warnings"][0])


def test_8_bit_activations_take_less_ram(path):
    wide, narrow = (
        assert_bit_exact(convert(path, activation_bits=bits).graph, boards=["atmega328p"])[0].costs
        for bits in (16, 8)
    )
    assert wide.ram_bytes - narrow.ram_bytes == 4 * 8  # the columns that the second layer reads


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hop": 0}, "a hop 1 to"),
        ({"rate_hz": 0}, "rate_hz"),
        ({"rate_hz": 1}, "no recording is long enough"),
        ({"classes": ["walk"]}, "at least two"),
        ({"classes": ["walk", "Walk", "sit", "lie"]}, "repeated"),
        ({"channels": ["acc_x", "acc_y", "bodyz"]}, "Did you mean body_z"),
        ({"channels": ["acc_x", "acc_y", "gyro_x"]}, "no column gyro_x"),
        ({"mean": [1, 2]}, "one for each of acc_x"),
        ({"std": 0}, "above zero"),
        ({"activation_bits": 4}, "8 or 16"),
    ],
)
def test_bad_arguments(path, options, message):
    with pytest.raises(hartrain.InputError, match=message):
        convert(path, **options)
