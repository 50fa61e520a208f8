"""Columns of the reference, as they are kept."""

import numpy as np
import pytest

from codegen.ir.reference import narrowed


@pytest.mark.parametrize(
    ("values", "size"), [([], 1), ([-128, 127], 1), ([128], 2), ([-129, 0], 2), ([-(2**63), 2**63 - 1], 8)]
)
def test_narrowing_keeps_every_value(values, size):
    column = narrowed({"x": np.array(values, dtype=np.int64)})["x"]
    assert (column.tolist(), column.itemsize) == (values, size)
