"""The inner loop of Mamdani inference, over plain tables."""

from __future__ import annotations

import numpy as np

from codegen.operators.base import Array
from codegen.operators.recurrences import compiled

GRADE_BITS = 12
FULL_GRADE = 1 << GRADE_BITS


@compiled
def infer_tables(
    inputs: Array, resets: Array, outputs: Array, terms: Array, clauses: Array, rules: Array, stages: Array
) -> Array:
    def grade_in(term: Array, x: int) -> int:
        a, b, c, d = term[1], term[2], term[3], term[4]
        if x < a or x > d:
            return 0
        if x < b:
            return int(FULL_GRADE * (x - a) // (b - a))
        return FULL_GRADE if x <= c else int(FULL_GRADE * (d - x) // (d - c))

    count = inputs.shape[1]
    results = np.empty((len(inputs), len(stages)), dtype=np.int64)
    joined = np.empty(stages[:, 3].max(), dtype=np.int64)
    strengths = np.empty(len(terms), dtype=np.int64)
    for t in range(len(inputs)):
        for s in range(len(stages) if resets[t] else 0):
            outputs[s] = stages[s, 4]
        for s in range(len(stages)):
            how, low, half_step, points, default, holds = stages[s]
            strengths[:] = 0
            for r in range(len(rules)):
                if rules[r, 0] == s:
                    least = FULL_GRADE
                    for c in range(rules[r, 1], rules[r, 2]):
                        term = terms[clauses[c, 0]]
                        grade = grade_in(
                            term, inputs[t, term[0]] if term[0] < count else outputs[term[0] - count]
                        )
                        least = min(least, FULL_GRADE - grade if clauses[c, 1] else grade)
                    strengths[rules[r, 3]] = max(strengths[rules[r, 3]], least * rules[r, 4] >> GRADE_BITS)
            joined[:] = 0
            top = 0
            for k in range(len(terms)):
                for i in range(points if strengths[k] else 0):
                    joined[i] = max(
                        joined[i], min(strengths[k], grade_in(terms[k], low + (2 * i + 1) * half_step))
                    )
                    top = max(top, joined[i])
            area = moment = 0
            for i in range(points if top else 0):
                mass = joined[i] if how == 0 else int(joined[i] == top and (how == 1 or area == 0))
                area += mass
                moment += mass * (2 * i + 1) * half_step
            if area:
                outputs[s] = low + (moment + area // 2) // area
            elif not holds:
                outputs[s] = default
            results[t, s] = outputs[s]
    return results
