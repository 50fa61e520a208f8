"""Networks built with onnx.helper, recordings to play to them, and ONNX Runtime's answers."""

import numpy as np
import onnx
import onnxruntime
from numpy.lib.stride_tricks import sliding_window_view
from onnx import TensorProto, helper, numpy_helper
from scipy.signal import lfilter

import hartrain

AXES = ("acc_x", "acc_y", "acc_z")
CLASSES = ("walk", "sit", "stand", "lie")
ACTIVATIONS = "Relu Relu Relu LeakyRelu Tanh Sigmoid Elu Selu Softplus HardSwish relu6 silu gelu prelu"


class Net:
    """Each method adds nodes and gives the name of their result. Layers take batch x channels x time."""

    def __init__(self, shape=(1, 3, 32), seed=0, opset=17):
        self.rng, self.opset, self.input_shape = np.random.default_rng(seed), opset, shape
        self.nodes, self.constants = [], []

    def constant(self, values):
        values = np.asarray(values)
        values = values.astype(np.float32) if values.dtype.kind == "f" else values
        self.constants.append(numpy_helper.from_array(values, f"c{len(self.constants)}"))
        return self.constants[-1].name

    def node(self, op, *inputs, outputs=1, **attributes):
        name = f"{op.lower()}{len(self.nodes)}"
        names = [f"{name}_{index}" for index in range(outputs)]
        inputs = [each if isinstance(each, str) else self.constant(each) for each in inputs]
        self.nodes.append(helper.make_node(op, inputs, names, name, **attributes))
        return names[0] if outputs == 1 else names

    def model(self, output):
        x = helper.make_tensor_value_info("x", TensorProto.FLOAT, self.input_shape)
        y = helper.make_tensor_value_info(output, TensorProto.FLOAT, None)
        graph = helper.make_graph(self.nodes, "net", [x], [y], self.constants)
        return helper.make_model(graph, opset_imports=[helper.make_opsetid("", self.opset)], ir_version=8)

    def save(self, output, folder, **options):
        onnx.save(self.model(output), folder / "net.onnx", **options)
        return folder / "net.onnx"

    def shape(self, x):
        if x == "x":
            return self.input_shape
        inferred = onnx.shape_inference.infer_shapes(self.model(x))
        return [each.dim_value for each in inferred.graph.output[0].type.tensor_type.shape.dim]

    def weights(self, *shape):
        return self.rng.normal(size=shape) * np.sqrt(1.5 / np.prod(shape[1:]))

    def conv(self, x, channels, kernel, group=1, **attributes):
        weights = self.weights(channels, self.shape(x)[1] // group, *np.ravel(kernel))
        return self.node("Conv", x, weights, self.rng.normal(0, 0.1, channels), group=group, **attributes)

    def batch_norm(self, x):
        scale, variance = self.rng.uniform(0.5, 1.5, (2, self.shape(x)[1]))
        bias, mean = self.rng.normal(0, 0.2, (2, len(scale)))
        return self.node("BatchNormalization", x, scale * self.rng.choice([1, 1, -1]), bias, mean, variance)

    def activation(self, x, name):
        if name == "relu6":
            return self.node("Clip", self.node("Mul", x, 3.0), 0.0, 6.0)
        if name == "silu":
            return self.node("Mul", x, self.node("Sigmoid", x))
        if name == "gelu":
            share = self.node("Add", self.node("Erf", self.node("Div", x, 2**0.5)), 1.0)
            return self.node("Mul", self.node("Mul", x, share), 0.5)
        if name == "prelu":
            _, channels, *others = self.shape(x)
            return self.node("PRelu", x, self.rng.uniform(-0.2, 0.5, (channels, *[1] * len(others))))
        return self.node(name, x)

    def dense(self, x, outputs=4):
        weights = self.weights(outputs, int(np.prod(self.shape(x)[1:])))
        return self.node("Gemm", self.node("Flatten", x), weights, self.rng.normal(0, 0.1, outputs), transB=1)

    def recurrent(self, x, cell, units, direction="forward", **attributes):
        """The states as batch x channels x time, and the last ones."""
        count, rows = 1 + (direction == "bidirectional"), units * {"GRU": 3, "LSTM": 4}[cell]
        weights = [self.rng.normal(0, n**-0.5, (count, rows, n)) for n in (self.shape(x)[1], units)]
        states, last = self.node(
            cell,
            self.node("Transpose", x, perm=[2, 0, 1]),
            *weights,
            self.rng.normal(0, 0.2, (count, 2 * rows)),
            outputs=2,
            hidden_size=units,
            direction=direction,
            **attributes,
        )
        states = self.node(
            "Reshape", self.node("Transpose", states, perm=[2, 1, 3, 0]), [0, count * units, -1]
        )
        return states, self.node("Transpose", last, perm=[1, 0, 2])


def plain(net, x="x", **padding):
    """Two convolutions with a stride of 4 in all, a global mean and a dense layer."""
    x = net.node("Relu", net.batch_norm(net.conv(x, 8, 5, strides=[2], **padding)))
    x = net.node("Relu", net.conv(x, 12, 3, strides=[2]))
    return net.dense(net.node("GlobalAveragePool", x))


def random_network(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def convolved(x, channels, padding, stride=1):
        _, inputs, length = net.shape(x)
        kernel, dilation = pick(1, 2, 3, 5), pick(1, 1, 2)
        reach = (kernel - 1) * dilation
        group = pick(1, *(n for n in (2, inputs) if inputs % n == channels % n == 0))
        options = {"strides": [stride], "dilations": [dilation], "group": group}
        if padding == "causal":
            return net.conv(net.node("Pad", x, [0, 0, reach, 0, 0, 0]), channels, kernel, **options)
        if padding == "chomp":
            y = net.conv(x, channels, kernel, pads=[reach, reach], **options)
            return net.node("Slice", y, [0], [(length - 1) // stride + 1], [2])
        pads = [reach // 2, reach - reach // 2] if padding == "same" or length < reach + 4 else [0, 0]
        return net.conv(x, channels, kernel, pads=pads, **options)

    length, is_last = int(rng.integers(20, 50)), pick(False, True)
    net = Net((1, length, 3) if is_last else (1, 3, length), seed)
    x = net.node("Transpose", "x", perm=[0, 2, 1]) if is_last else "x"
    x = net.batch_norm(x) if pick(0, 0, 1) else x
    for _ in range(rng.integers(2, 5)):
        kind, keeping = (
            pick("conv", "conv", "conv", "pool", "residual", "branches"),
            pick("same", "causal", "chomp"),
        )
        _, channels, length = net.shape(x)
        if kind == "pool" and length > 8:
            options = {"kernel_shape": [pick(2, 3)], "strides": [pick(1, 2, 3)], "pads": pick([0, 0], [1, 1])}
            if pick(0, 1):
                x = net.node("MaxPool", x, **options)
            else:
                x = net.node("AveragePool", x, count_include_pad=pick(0, 1), **options)
            continue
        if kind == "residual":
            x = net.node("Add", x, convolved(x, channels, keeping))
        elif kind == "branches":
            x = net.node("Concat", convolved(x, 4, keeping), convolved(x, 2, "same"), x, axis=1)
        else:
            x = convolved(
                x, pick(4, 6, 8, 9), pick("valid", "valid", keeping), pick(1, 2, 3) if length > 12 else 1
            )
        steps = [net.batch_norm, lambda y: net.activation(y, pick(*ACTIVATIONS.split()))]
        for step in steps[:: pick(1, 1, -1)]:
            x = step(x)
    head = pick("GlobalAveragePool", "GlobalAveragePool", "GlobalMaxPool", "flatten", "last", "GRU", "LSTM")
    if head in ("GRU", "LSTM"):
        options = {"linear_before_reset": pick(0, 1)} if head == "GRU" else {}
        x = pick(*net.recurrent(x, head, 5, pick("forward", "reverse", "bidirectional"), **options))
    elif head != "flatten":
        x = net.node("Gather", x, -1, axis=2) if head == "last" else net.node(head, x)
    return net, net.dense(net.node("Relu", net.dense(x, 12)) if pick(0, 1) else x), pick(1, 4, 5, 6, 12, 60)


def recordings(count=4, samples=500):
    """Smooth noise that changes its size and its offset now and then, a subject a recording."""
    rng, made = np.random.default_rng(0), []
    for index in range(count):
        sizes, offsets = rng.uniform(-0.9, 0.9, (2, 3, samples // 50)).repeat(50, axis=2)
        values = offsets + sizes * lfilter([0.6], [1, -0.6], rng.normal(size=(3, samples)))
        labels = hartrain.Labels.from_texts(np.resize(np.repeat(CLASSES, 100), samples))
        channels = dict(zip(AXES, values, strict=True))
        made.append(
            hartrain.Recording(np.arange(samples) / 25, channels, labels, f"s{index}", f"s{index}.csv")
        )
    return made


def convert(path, hop=4, **options):
    settings = {"rate_hz": 25, "hop": hop, "classes": CLASSES, "scores": True} | options
    return hartrain.from_onnx(path, recordings(), **settings)


def answers(model, path, prepare=lambda windows: windows):
    """On a recording that set no scale, for each full window: ONNX Runtime's scores, ours, and our class."""
    table = model.run(recordings(5)[-1], raw=True)
    length, hop = model.details["window"], model.details["hop"]
    ends = np.array([end for end in range(hop - 1, len(table), hop) if end >= length - 1])
    samples = table[[f"in.{axis}" for axis in AXES]].to_numpy() / 256
    windows = prepare(sliding_window_view(samples, length, axis=0)[ends - length + 1]).astype(np.float32)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    session = onnxruntime.InferenceSession(path, options)
    expected = np.vstack([session.run(None, {"x": window[None]})[0] for window in windows])
    scores = table.filter(like="out.scores").to_numpy()[ends] * model.graph.output("scores").scale
    return expected, scores, table["out.activity"].to_numpy()[ends]


def assert_close(model, path, prepare=lambda windows: windows, tolerance=0.03):
    """Within a share of the scores' spread over time, with the same class wherever the lead is clear."""
    expected, scores, classes = answers(model, path, prepare)
    error = np.sqrt(np.mean((scores - expected) ** 2))
    assert error <= tolerance * np.sqrt(expected.var(axis=0).mean()) + 3e-4 * np.abs(expected).max()
    is_clear = np.diff(np.sort(expected)[:, -2:])[:, 0] > 2 * np.abs(scores - expected).max()
    np.testing.assert_array_equal(classes[is_clear], expected.argmax(axis=1)[is_clear])


def channels_last(windows):
    return windows.swapaxes(1, 2)
