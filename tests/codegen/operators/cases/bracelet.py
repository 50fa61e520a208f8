from codegen.operators.alarm_machine import AlarmMachine, Evidence, Rule
from codegen.operators.sax_matcher import SaxMatcher
from codegen.ranges import FLAG, Range
from hartrain.models.sax.words import distance_cells
from tests.codegen.operators.case import Case

MATCHER = SaxMatcher(
    cells=distance_cells(6, 5, 1.0),
    patterns=((0, 0, 0, 0, 0), (0, 1, 1, 0, 1), (1, 1, 1, 0, 0), (5, 5, 4, 5, 5), (2, 3, 2, 0, 5)),
    owners=(0, 0, 0, 1, 3),
    classes=("rest", "walk", "never", "wave"),
)
SHORT_RULES = (
    Rule(own=0b0001110, peer=0b1111000, lead=2, firings=5, share=4, grace=2, alarm=1),
    Rule(own=0b0111110, peer=0b1111111, firings=9, alarm=2),
    Rule(own=0b11111110, peer=0b11111111, events=2, after=1, alarm=4),
    Rule(own=0b0011110, peer=0b0111110, events=3, firings=4, share=9, grace=1, alarm=128),
)
LONG_RULES = (*SHORT_RULES, Rule(own=255, peer=255, firings=1 << 24, share=0, grace=1 << 24, alarm=8))
SYMBOL = Range(0, 5)


def machine_case(name, rules):
    def build(own, peer, lead, events, press):
        return own.builder.apply(
            AlarmMachine(rules=rules), own, peer, lead, events, press.rising() & (own < 3)
        )

    return Case(name, [Range(0, 7), Range(0, 7), Range(-15, 15), Range(0, 3), FLAG], build)


def prompting_case(name, evidence):
    rules = (
        Rule(own=0b1111110, peer=0b1111100, firings=6, share=4, grace=1, alarm=1, prompt=3),
        Rule(own=0b0111110, peer=255, events=5, firings=4, grace=2, alarm=8, prompt=9),
        Rule(own=255, peer=255, events=7, after=8, alarm=16),
    )

    def build(own, peer, events, press, weight, limit):
        machine = AlarmMachine(rules=rules, evidence=evidence, prompts=True)
        return own.builder.apply(machine, own, peer, 0, events, press, *([weight, limit] if evidence else []))

    return Case(name, [Range(0, 7), Range(0, 7), Range(0, 7), FLAG, Range(-60, 127), Range(1, 200)], build)


CASES = [
    Case("sax_matcher", [SYMBOL, SYMBOL], lambda x, y: x.builder.apply(MATCHER, x.window(3), y.window(2))),
    machine_case("alarm_machine", SHORT_RULES),
    machine_case("alarm_machine_32_bit", LONG_RULES),
    prompting_case("alarm_machine_prompting", None),
    prompting_case("alarm_machine_evidence", Evidence(own=0b1111110, prompt=2, repeat=4, alarm=1)),
]
