"""The forms that exporters write are read as ONNX Runtime reads them, and all else is refused by name."""

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import TensorProto, helper

from codegen.errors import InputError
from hartrain.models.onnx.importer import import_network
from tests.hartrain.models.onnx.networks import Net, assert_close, channels_last, convert, plain

LAST = (1, 32, 3)


def view_by_shape(net):
    """`x.view(x.size(0), -1)` with an open batch."""
    x = net.conv("x", 4, 3)
    batch = net.node("Unsqueeze", net.node("Gather", net.node("Shape", x), 0), [0])
    rows = net.node("Reshape", x, net.node("Concat", batch, [-1], axis=0))
    return net.node("Add", net.node("MatMul", rows, net.weights(4, 120).T), net.weights(4))


def keras_conv(net):
    """A 1-D convolution as a 2-D one of height 1, a dense layer on each column, and batch norm spelt out."""
    x = net.node("Transpose", net.node("Unsqueeze", "x", [1]), perm=[0, 3, 1, 2])
    x = net.node("Squeeze", net.conv(x, 6, (1, 4), strides=[1, 2], auto_pad="SAME_UPPER"), [2])
    x = net.node("MatMul", net.node("Transpose", x, perm=[0, 2, 1]), net.weights(5, 6).T)
    x = net.node("Add", net.node("Mul", net.node("Relu", x), net.weights(5)), net.weights(5))
    return net.dense(net.node("ReduceMax", x, axes=[1], keepdims=0))


def axes_as_width(net):
    x = net.node("Relu", net.conv(net.node("Unsqueeze", "x", [1]), 4, (5, 1)))
    x = net.conv(net.node("MaxPool", x, kernel_shape=[2, 1], strides=[2, 1]), 4, (3, 2), pads=[1, 1, 1, 1])
    return net.dense(net.node("GlobalAveragePool", net.node("MaxPool", x, kernel_shape=[2, 2])))


def split_channels(net):
    first, others = net.node("Split", "x", [1, 2], axis=1, outputs=2)
    branches = [net.node("Flatten", net.conv(x, 2, k)) for x, k in ((others, 9), (first, 20))]
    return net.dense(net.node("Relu", net.node("Concat", *branches, axis=1)))


def squeeze_and_excite(net):
    x = net.node("Relu", net.conv("x", 6, 3))
    gains = net.node("Sigmoid", net.conv(net.node("GlobalAveragePool", x), 6, 1))
    return net.dense(net.node("GlobalMaxPool", net.node("Mul", x, gains)))


def odd_padding(net):
    x = net.conv(net.node("Pad", "x", [0, 0, 2, 0, 0, 1], mode="reflect"), 4, 3)
    x = net.node("Pad", net.node("Pad", x, [0, 0, -3, 0, 0, -2]), [0, 0, 1, 0, 0, 2])
    x = net.node("AveragePool", x, kernel_shape=[4], strides=[2], ceil_mode=1, count_include_pad=1)
    return net.dense(net.node("Add", net.conv(x, 3, 2, pads=[1, 1]), net.weights(3, 16)))


def backwards(net):
    x = net.node("Slice", net.conv("x", 4, 3), [-1], [-99], [2], [-1])
    return net.dense(net.node("Tanh", net.recurrent(x, "LSTM", 3)[0]))


def leaky_by_parts(net):
    x = net.conv("x", 4, 3)
    x = net.node("Sub", net.node("Relu", x), net.node("Mul", net.node("Relu", net.node("Neg", x)), 0.2))
    elu = net.node("Where", net.node("Greater", x, 0.0), x, net.node("Sub", net.node("Exp", x), 1.0))
    return net.dense(net.node("Dropout", net.node("Cast", elu, to=TensorProto.FLOAT)))


def gru_step(net, x, h, weights, resets_first=False):
    """As Keras writes it."""
    z, r, n = net.node(
        "Split", net.node("Add", net.node("MatMul", x, weights[0]), weights[2]), axis=1, outputs=3
    )
    parts = [net.node("MatMul", h, part) for part in np.hsplit(weights[1], 3)]
    z, r = (net.node("Sigmoid", net.node("Add", a, b)) for a, b in zip((z, r), parts, strict=False))
    if resets_first:
        recalled = net.node("MatMul", net.node("Mul", r, h), weights[1][:, 10:])
    else:
        recalled = net.node("Mul", r, net.node("Add", parts[2], weights[2][:5]))
    new = net.node("Mul", net.node("Sub", 1.0, z), net.node("Tanh", net.node("Add", n, recalled)))
    return net.node("Add", net.node("Mul", z, h), new)


def gru_weights(net):
    return net.weights(15, 3).T, net.weights(15, 5).T, net.weights(15) * 2


def gru_loop(net, step=gru_step):
    """From Keras's TensorFlow backend."""
    sequence, outer = net.node("Transpose", "x", perm=[1, 0, 2]), len(net.nodes)
    h = step(net, net.node("Gather", sequence, "t"), "h", gru_weights(net))
    outputs = [net.node("Identity", name) for name in ("going", h, h)]
    types = {"t": TensorProto.INT64, "going": TensorProto.BOOL, "h": TensorProto.FLOAT}
    inputs = [
        helper.make_tensor_value_info(name, kind, [1, 5] * (name == "h")) for name, kind in types.items()
    ]
    body = helper.make_graph(
        net.nodes[outer:], "step", inputs, [onnx.ValueInfoProto(name=n) for n in outputs]
    )
    del net.nodes[outer:]
    net.nodes += [helper.make_node("Identity", ["x"], [f"unused{n}"]) for n in range(len(body.node))]
    last, states = net.node("Loop", 32, True, np.zeros((1, 5)), body=body, outputs=2)
    both = net.node("Add", last, net.node("ReduceMean", states, axes=[0], keepdims=0))
    return net.node("MatMul", both, net.weights(5, 4))


def gru_loop_that_resets_first(net):
    return gru_loop(net, lambda *arguments: gru_step(*arguments, resets_first=True))


def unrolled_lstm(net):
    """From Keras's torch backend, which works out the input's part of the gates first. It runs backwards."""
    projected = net.node("Add", net.node("MatMul", "x", net.weights(20, 3).T), net.weights(20))
    weights, h, c, states = net.weights(20, 5).T, np.zeros((1, 5)), np.zeros((1, 5)), []
    for t in reversed(range(32)):
        gates = net.node("Add", net.node("Gather", projected, t, axis=1), net.node("MatMul", h, weights))
        i, f, g, o = net.node("Split", gates, axis=1, outputs=4)
        kept = net.node("Mul", net.node("Sigmoid", f), c)
        c = net.node("Add", kept, net.node("Mul", net.node("Sigmoid", i), net.node("Tanh", g)))
        h = net.node("Mul", net.node("Sigmoid", o), net.node("Tanh", c))
        states.append(net.node("Unsqueeze", h, [2]))
    return net.dense(net.node("GlobalMaxPool", net.node("Concat", *states[::-1], axis=2)))


FORMS = [
    *[(form, (1, 3, 32)) for form in (view_by_shape, split_channels, squeeze_and_excite, odd_padding)],
    *[(form, (1, 3, 32)) for form in (backwards, leaky_by_parts)],
    *[(form, LAST) for form in (keras_conv, axes_as_width, gru_loop, gru_loop_that_resets_first)],
    (unrolled_lstm, LAST),
]


def read(path, channels=3, classes=4, window=None, axes_order=None):
    return import_network(path, channels, classes, window, axes_order)


def assert_reads_as_onnx_runtime(path, x, windows, **options):
    network = read(path, windows.shape[2], **options)
    expected = onnxruntime.InferenceSession(path).run(None, {"x": x.astype(np.float32)})[0]
    np.testing.assert_allclose(network.values(windows)[network.output][:, 0], expected, atol=2e-4)
    return network


@pytest.mark.parametrize(("form", "shape"), FORMS, ids=[form.__name__ for form, _ in FORMS])
def test_what_exporters_write(form, shape, tmp_path):
    net, windows = Net(shape), np.random.default_rng(0).normal(size=LAST)
    path = net.save(form(net), tmp_path)
    network = assert_reads_as_onnx_runtime(
        path, windows if shape == LAST else channels_last(windows), windows
    )
    assert len(network.layers) < 16
    assert_close(convert(path), path, channels_last if shape == LAST else lambda x: x)


@pytest.mark.parametrize(
    ("shape", "options", "is_first"),
    [
        (("batch", 3, 32), {}, True),
        ((5, 3, 32), {}, True),
        (("batch", 3, "time"), {"window": 32}, True),
        ((1, 32, 3, 1), {}, False),
        ((32, "batch", 3), {}, False),
        ((2, 96), {"axes_order": "channels-first"}, True),
        (("batch", 96), {"axes_order": "channels-last"}, False),
    ],
)
def test_shapes_of_input(shape, options, is_first, tmp_path):
    net, batch = Net((1, 3, 32)), shape[0] if shape[0] in (2, 5) else 1
    x = net.node("Reshape", "x", [-1, 3, 32] if is_first else [-1, 32, 3])
    output = plain(net, x if is_first else net.node("Transpose", x, perm=[0, 2, 1]))
    net.input_shape, windows = shape, np.random.default_rng(0).normal(size=(batch, 32, 3))
    sizes = [{"batch": 1, "time": 32}.get(size, size) for size in shape]
    x = (channels_last(windows) if is_first else windows).reshape(sizes)
    assert_reads_as_onnx_runtime(net.save(output, tmp_path), x, windows, **options)


@pytest.mark.parametrize("opset", [9, 11, 13, 21])
def test_opsets_and_external_data(opset, tmp_path):
    net, windows = Net(opset=opset), np.random.default_rng(0).normal(size=LAST)
    if opset < 11:
        x = net.node("Pad", "x", pads=[0, 0, 2, 0, 0, 0])
    else:
        x = net.node("Pad", "x", [0, 0, 2, 0, 0, 0])
    for op in ("Unsqueeze", "Squeeze"):
        x = net.node(op, x, axes=[2]) if opset < 13 else net.node(op, x, [2])
    path = net.save(
        plain(net, x), tmp_path, save_as_external_data=True, location="net.data", size_threshold=200
    )
    network = assert_reads_as_onnx_runtime(path, channels_last(windows), windows)
    assert list(network.names().values()) == ["samples", "conv_1", "conv_2", "pool_1", "dense_1"]


def with_state(net):
    x = net.node("Transpose", "x", perm=[2, 0, 1])
    return net.node("GRU", x, net.weights(1, 12, 3), net.weights(1, 12, 4), "", "", np.ones((1, 1, 4)))


def simple_loop(net):
    return gru_loop(
        net, lambda net, x, h, w: net.node("Tanh", net.node("Add", net.node("MatMul", x, w[0][:, :5]), h))
    )


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (
            lambda net: net.node("LayerNormalization", "x", np.ones(32)),
            r"'layernormalization0' \(LayerNorm.*batch norm",
        ),
        (lambda net: net.node("Sin", net.conv("x", 4, 3)), r"node 'sin1' \(Sin\): .*not supported: use conv"),
        (lambda net: net.node("MatMul", "x", net.node("Transpose", "x", perm=[0, 2, 1])), "attention"),
        (lambda net: net.node("Softmax", "x"), r"'softmax0' \(Softmax\).*only as the last layer"),
        (lambda net: net.node("Relu", net.node("Softmax", net.dense("x"))), "follows the softmax 'softmax2'"),
        (lambda net: net.node("Div", "x", net.node("ReduceMax", "x")), r"\(Div\)"),
        (lambda net: net.node("Pad", "x", [0, 0, 1, 0, 0, 0], 1.0), "other than zero"),
        (lambda net: net.node("Conv", "x", np.full((4, 3, 3), np.nan)), "NaN"),
        (lambda net: net.node("Conv", "x", np.ones((4, 2, 3))), "for 2 channels, and it is given 3"),
        (lambda net: net.node("Conv", "x", np.ones((4, 3, 40))), "spans 40 columns"),
        (lambda net: net.node("Conv", "x", np.ones((4, 3, 3)), strides=[0]), "malformed"),
        (lambda net: net.node("Dropout", "x", 0.5, True), "for training"),
        (lambda net: net.node("Relu", "nowhere"), "nothing before its use makes 'nowhere'"),
        (lambda net: net.node("Expand", "x", [1 << 30, 3, 32]), "the limit"),
        (lambda net: net.node("Add", "x", net.node("ConstantOfShape", [1 << 20] * 3)), "the limit"),
        (lambda net: net.node("Pad", "x", [0, 0, 1 << 40, 0, 0, 0]), "too large"),
        (lambda net: net.node("Conv", "x", np.ones((4, 3, 3)), pads=[1 << 40, 0]), r"\(Conv\)"),
        (lambda net: net.dense("x", 5), r"\(1, 5\), not a score for each of 4 classes"),
        (lambda net: net.node("Relu", np.ones((1, 4))), "does not depend on the window"),
        (with_state, "initial state"),
    ],
)
def test_refusals(form, message, tmp_path):
    net = Net()
    with pytest.raises(InputError, match=message):
        read(net.save(form(net), tmp_path))


def test_a_loop_that_is_no_gru_is_refused(tmp_path):
    net = Net(LAST)
    with pytest.raises(InputError, match=r"\(Loop\): it is not a GRU or LSTM"):
        read(net.save(simple_loop(net), tmp_path))


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((1, 6, 32), {}, "not a window of 3 channels: name them with --channels"),
        ((1, 3, "time"), {}, "--window"),
        ((1, 3, 32), {"window": 40}, "32 samples, not 40"),
        ((1, 3, 3), {}, "--axes-order"),
        ((1, 3, 32), {"axes_order": "channels-last"}, "not channels-last"),
        ((1, 3, 1 << 40), {}, "not 2 to 8,192"),
    ],
)
def test_inputs_that_are_no_window(shape, options, message, tmp_path):
    net = Net(shape)
    with pytest.raises(InputError, match=message):
        read(net.save(net.node("Relu", "x"), tmp_path), **options)


@pytest.mark.parametrize("location", ["../secret", "link", "ABSOLUTE", "missing", "short"])
def test_external_data_must_be_whole_and_in_the_folder(location, tmp_path):
    net, folder = Net(), tmp_path / "folder"
    model = net.model(net.dense("x"))
    folder.mkdir()
    weights = model.graph.initializer[0]
    (tmp_path / "secret").write_bytes(weights.raw_data)
    (folder / "short").write_bytes(weights.raw_data[:-1])
    (folder / "link").symlink_to(tmp_path / "secret")
    weights.external_data.add(key="location", value=location.replace("ABSOLUTE", str(tmp_path / "secret")))
    weights.data_location, weights.raw_data = TensorProto.EXTERNAL, b""
    (folder / "net.onnx").write_bytes(model.SerializeToString())
    with pytest.raises(InputError, match=location if location in ("missing", "short") else "outside"):
        read(folder / "net.onnx")


def test_huge_and_nested_files(tmp_path):
    path, net = tmp_path / "net.onnx", Net()
    with path.open("wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(InputError, match="larger than the limit"):
        read(path)
    model = net.model(net.dense("x"))
    model.graph.initializer[0].dims[:] = [1 << 30, 1 << 30]
    path.write_bytes(model.SerializeToString())
    with pytest.raises(InputError, match="beyond the limit"):
        read(path)
    for depth in (10, 1000):
        model = net.model("y")
        graph = model.graph
        graph.initializer.append(helper.make_tensor("yes", TensorProto.BOOL, [], [True]))
        for _ in range(depth):
            node = graph.node.add(op_type="If", input=["yes"], output=["y"])
            graph = node.attribute.add(name="then_branch", type=onnx.AttributeProto.GRAPH).g
            graph.output.add(name="y")
        path.write_bytes(model.SerializeToString())
        with pytest.raises(InputError, match="too deeply nested"):
            read(path)


def test_a_damaged_file_is_refused_or_read_and_never_crashes(tmp_path):
    net, rng, refused = Net(), np.random.default_rng(0), 0
    path = net.save(plain(net), tmp_path)
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    for trial in range(300):
        damaged = whole[: rng.integers(len(whole))] if trial % 10 == 0 else whole.copy()
        if trial % 10:
            damaged[rng.integers(-100, 700, 2)] = rng.integers(256, size=2)
        path.write_bytes(damaged.tobytes())
        try:
            read(path)
        except InputError:
            refused += 1
    assert refused > 150
