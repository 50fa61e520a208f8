"""Train models on sensor recordings and compile them to verified fixed-point C.

The names in `__all__` are the public API. They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from codegen.errors import InputError as InputError
    from hartrain.data.folder import load_recordings as load_recordings
    from hartrain.data.labels import Labels as Labels
    from hartrain.data.options import ReadOptions as ReadOptions
    from hartrain.data.reader import read_recording as read_recording
    from hartrain.data.recording import Recording as Recording
    from hartrain.data.simulation import simulate as simulate
    from hartrain.evaluation.cross_validation import cross_validate as cross_validate
    from hartrain.evaluation.evaluate import evaluate as evaluate
    from hartrain.features.catalogue import feature as feature
    from hartrain.features.catalogue import statistic as statistic
    from hartrain.model import Model as Model
    from hartrain.models.gffsm.estimator import GffsmClassifier as GffsmClassifier
    from hartrain.models.onnx.from_onnx import from_onnx as from_onnx
    from hartrain.models.onnx.windows import device_windows as device_windows
    from hartrain.models.sklearn.from_sklearn import from_sklearn as from_sklearn
    from hartrain.models.sklearn.window_features import WindowFeatures as WindowFeatures
    from hartrain.pipeline import build as build
    from hartrain.recipes.loader import load_recipe as load_recipe
    from hartrain.recipes.loader import train as train
    from hartrain.selection.filters import InformationFilter as InformationFilter
    from hartrain.selection.filters import PcaVote as PcaVote

_HOMES = {
    "GffsmClassifier": "hartrain.models.gffsm.estimator",
    "InformationFilter": "hartrain.selection.filters",
    "InputError": "codegen.errors",
    "Labels": "hartrain.data.labels",
    "Model": "hartrain.model",
    "PcaVote": "hartrain.selection.filters",
    "Recording": "hartrain.data.recording",
    "build": "hartrain.pipeline",
    "cross_validate": "hartrain.evaluation.cross_validation",
    "device_windows": "hartrain.models.onnx.windows",
    "evaluate": "hartrain.evaluation.evaluate",
    "feature": "hartrain.features.catalogue",
    "from_onnx": "hartrain.models.onnx.from_onnx",
    "from_sklearn": "hartrain.models.sklearn.from_sklearn",
    "WindowFeatures": "hartrain.models.sklearn.window_features",
    "ReadOptions": "hartrain.data.options",
    "load_recipe": "hartrain.recipes.loader",
    "load_recordings": "hartrain.data.folder",
    "read_recording": "hartrain.data.reader",
    "simulate": "hartrain.data.simulation",
    "statistic": "hartrain.features.catalogue",
    "train": "hartrain.recipes.loader",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'hartrain' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
