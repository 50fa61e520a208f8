from codegen.operators.history import History
from tests.codegen.operators.case import SENSOR, Case

CASES = [Case("history", [SENSOR], lambda x: tuple(x.builder.apply(History(length=n), x) for n in (2, 5)))]
