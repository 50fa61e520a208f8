"""The C of the folder c/, filled in."""

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from measure import C_FOLDER

_TEMPLATES = Environment(loader=FileSystemLoader(C_FOLDER), undefined=StrictUndefined, trim_blocks=True)
_TEMPLATES.filters["c"] = lambda values: ", ".join(f"{value:.9e}f" for value in np.ravel(values))


def render(name: str, **context) -> str:
    return _TEMPLATES.get_template(f"{name}.j2").render(**context) + "\n"


def svm_context(svm) -> dict:
    """For cmsis_svm.c.j2."""
    return {
        "weights": svm.dual_coef_,
        "support": svm.support_vectors_,
        "offset": svm.intercept_,
        "gamma": svm._gamma,
    }
