"""What to tell someone whose recordings have no labels, with a `--layout` guessed from their names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from codegen.errors import InputError
from hartrain.data.labels import tidy_label
from hartrain.data.name_pattern import EXAMPLE, NamePatterns
from hartrain.data.schema.headers import sensor_in

_ACTIVITY = re.compile(
    r"(?i)wa?lk|run|jog|sit|sta?n?d|stair|ups|dws|lie|ly|lay|fall|adl|jump|cycl|bik|sleep|rest|idle|still|squat"
)
_SUBJECT = r"(sub(j|ject)?|s[ae]?|p(articipant|erson|atient)?|u(ser)?|vol(unteer)?|id)[ _-]?"
_NUMBERED = r"(?i)(run|trial|take|rep|session|rec|exp|day|part|[rt])\d+"
_WORD = re.compile(r"([^\W_]+(?:[ _-](?:up|down)(?![a-z])\d*)?)")


def label_advice(names: Sequence[str]) -> str:
    """The ways to add labels. `names` are the recordings' paths in their folder."""
    lines = ["Labels can come from:", f'  names of folders or files, as in --layout "{EXAMPLE}"']
    if pattern := suggest_layout(names):
        found = [named for name in names if (named := NamePatterns.of(pattern).match(Path("/"), name))]
        labels = sorted({tidy_label(named.label) for named in found})
        subjects = len({named.subject for named in found} - {""})
        lines[1] = f'  the names here: --layout "{pattern}" gives the labels {", ".join(labels[:12])}'
        lines[1] += "..." * (len(labels) > 12) + f" and {subjects} subjects" * (subjects > 1)
    return "\n".join(
        [
            *lines,
            "  a column named label, or another with --set reading.columns.label=HEADING",
            "  a recordings.csv in the folder, with the columns file,subject,label",
            "  a NAME.labels.csv beside each NAME.csv, with the columns start,end,label",
        ]
    )


def suggest_layout(names: Sequence[str]) -> str:
    """Nothing unless some part of the names varies as a label would."""
    paths = [name.split("/") for name in names]
    depth = Counter(map(len, paths)).most_common(1)[0][0] if paths else 0
    slots: list[Sequence[str]] = []
    for parts in zip(*(path for path in paths if len(path) == depth), strict=True):
        slots += [*_slots(parts), ["/"]]
    texts = [values[0] if len(set(values)) == 1 else "*" for values in slots[:-1]]
    varying = [index for index, text in enumerate(texts) if text == "*"]
    texts = ["*" if text.isdigit() or sensor_in([text.lower()])[0] else text for text in texts]
    subject = next((index for index in varying if _is_subject(slots[index], "".join(texts[:index]))), None)
    scores = {index: _label_score(slots[index]) for index in varying if index != subject}
    label = max(scores, key=lambda index: scores[index], default=None)
    if label is None or not scores[label]:
        return ""
    if subject is None:  # a name, or else a number that is a folder of its own
        folders = [i for i in scores if texts[i + 1 : i + 2] == ["/"] and texts[i - 1 : i] in ([], ["/"])]
        subject = next((i for i in (*filter(scores.get, scores), *folders) if i != label), None)
    if subject is None and scores[label] <= 2 and depth > 1 and label < texts.index("/"):
        return ""  # the first folders are subjects, unless something else is
    stems = {re.sub(r"[ _-]?\d+$", "", value) for value in slots[label]}
    is_numbered = 1 < len(stems) < len(set(slots[label])) and all(
        len(s) > 2 and _WORD.fullmatch(s) for s in stems
    )
    fields = {subject: "{subject}", label: "{label}" + "*" * is_numbered}
    pattern = re.sub(
        r"\*([ _.-]*\*)+", "*", "".join(fields.get(index, text) for index, text in enumerate(texts))
    )
    try:
        return pattern if NamePatterns.of(pattern) and not re.search(r'["$`!\\]', pattern) else ""
    except InputError:
        return ""


def _slots(parts: Sequence[str]) -> list[Sequence[str]]:
    """One level of the paths, cut into words and separators as far from each end as all names agree."""
    rows = [_WORD.split(part) for part in parts]
    shortest = min(map(len, rows))

    def agreeing(rows: Sequence[Sequence[str]], most: int) -> int:
        for index in range(0, most, 2):
            if (
                len({row[index] for row in rows}) > 1
                or len({row[index + 1][:1].isdigit() for row in rows if index + 1 < most}) > 1
            ):
                return index
        return most

    tail = agreeing([row[::-1] for row in rows], shortest)
    if tail == max(map(len, rows)):
        return list(zip(*rows, strict=True))
    tail = max(1, min(tail, shortest - 1) - 1) | 1  # both ends stop at a separator
    head = max(0, agreeing(rows, shortest - tail - 1) - 1) | 1
    heads, tails = (
        zip(*(row[end] for row in rows), strict=True) for end in (slice(head), slice(-tail, None))
    )
    return [*heads, ["".join(row[head:-tail]) for row in rows], *tails]


def _is_subject(values: Sequence[str], before: str) -> bool:
    is_announced = re.search(rf"(?<![a-z]){_SUBJECT}$", before.lower())
    return bool(is_announced) or all(re.fullmatch(rf"{_SUBJECT}\d+", value.lower()) for value in values)


def _label_score(values: Sequence[str]) -> float:
    """Highest for known activities, then for words, then for codes such as `a01`."""
    distinct = set(values)
    if not all(value[:1].isalpha() for value in distinct) or all(
        re.fullmatch(_NUMBERED, v) for v in distinct
    ):
        return 0
    known = sum(bool(_ACTIVITY.match(value)) for value in distinct) / len(distinct)
    is_repeated = len(distinct) < len(values)
    return 4 * known + is_repeated + (not any(char.isdigit() for value in distinct for char in value))
