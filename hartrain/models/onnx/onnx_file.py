"""Opening an ONNX file, which may be damaged or hostile."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import onnx
from google.protobuf.message import DecodeError  # type: ignore[import-untyped]
from numpy.typing import NDArray

from codegen.errors import InputError

MAX_FILE_BYTES = 64 << 20
MAX_ELEMENTS = 1 << 22  # in a tensor
MAX_NODES = 20_000
_OLDEST_OPSET = 7


def read_onnx(path: Path) -> tuple[onnx.GraphProto, int]:
    """The graph and its opset. External data is left for `read_tensor`."""
    if not path.is_file():
        raise InputError("is not a file" if path.exists() else "no such file")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    raw, model = path.read_bytes(), onnx.ModelProto()
    if raw.startswith((b"PK", b"\x89HDF", b"\x80")) or raw[4:8] == b"TFL3":
        raise InputError(
            'not an ONNX file: export it with torch.onnx.export, or model.export(..., format="onnx") in Keras'
        )
    try:
        model.ParseFromString(raw)
    except DecodeError:
        raise InputError("not an ONNX file, or one that is damaged or too deeply nested") from None
    opsets = [entry.version for entry in model.opset_import if entry.domain in ("", "ai.onnx")]
    if not opsets or not model.graph.node or not model.graph.output:
        raise InputError("not an ONNX file, or a damaged one: it has no network in it")
    if len(model.graph.node) + len(model.graph.initializer) > MAX_NODES:
        raise InputError(f"has more than the limit of {MAX_NODES:,} nodes and tensors")
    newest = onnx.defs.onnx_opset_version()
    if not _OLDEST_OPSET <= opsets[0] <= newest:
        raise InputError(f"its opset is {opsets[0]}: export it with one from {_OLDEST_OPSET} to {newest}")
    return model.graph, opsets[0]


def read_tensor(tensor: onnx.TensorProto, folder: Path) -> NDArray[Any]:
    if min(tensor.dims, default=0) < 0 or math.prod(tensor.dims[:16]) > MAX_ELEMENTS:
        raise InputError(f"tensor {tensor.name!r} is beyond the limit of {MAX_ELEMENTS:,} values")
    try:
        if tensor.data_location == onnx.TensorProto.EXTERNAL:
            size = (
                math.prod(tensor.dims[:16]) * onnx.helper.tensor_dtype_to_np_dtype(tensor.data_type).itemsize
            )
            raw = _external_bytes(tensor, folder, size)
            tensor = onnx.TensorProto(dims=tensor.dims, data_type=tensor.data_type, raw_data=raw)
        return onnx.numpy_helper.to_array(tensor)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, OverflowError, OSError) as error:
        raise InputError(f"tensor {tensor.name!r} is damaged: {error}") from None


def _external_bytes(tensor: onnx.TensorProto, folder: Path, size: int) -> bytes:
    entries = {entry.key: entry.value for entry in tensor.external_data}
    location = entries.get("location", "")
    path = (folder / location).resolve()
    place = f"tensor {tensor.name!r} has its data in {location!r}"
    if folder.resolve() not in path.parents:
        raise InputError(f"{place}, outside the network's folder")
    if not path.is_file():
        raise InputError(f"{place}, which is missing: keep that file beside the network")
    with path.open("rb") as file:
        file.seek(int(entries.get("offset", 0)))
        raw: bytes = file.read(size)
    if len(raw) < size:
        raise InputError(f"{place}, which is cut short")
    return raw
