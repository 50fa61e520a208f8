import numpy as np

from codegen.operators.pair_coupling import PairCoupling
from codegen.operators.tree_sum import TreeSum
from codegen.ranges import Range
from tests.codegen.operators.case import SENSOR, Case
from tests.codegen.operators.cases.classifiers import STUMPS, of_vector


def sums(compact):
    return of_vector(
        TreeSum(trees=STUMPS, leaves=[[32767], [-32767], [5]], offsets=[1 << 30, -7], compact=compact),
        TreeSum(trees=STUMPS, leaves=[[3], [0], [200]], offsets=[0], compact=compact),
        TreeSum(trees=STUMPS, leaves=np.eye(3, dtype=int).tolist(), offsets=[0, 0, 0], compact=compact),
        TreeSum(trees=STUMPS, leaves=[[200, 55], [0, 255], [-100, 9]], offsets=[4, 0], compact=compact),
    )


CASES = [
    Case("sums of trees", [SENSOR] * 2, sums(compact=False)),
    Case("compact sums of trees", [SENSOR] * 2, sums(compact=True)),
    Case("coupled pairs", [Range(1, 32767)] * 6, of_vector(PairCoupling(classes=4))),
]
