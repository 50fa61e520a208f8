"""Generated libraries as parts of a user's program."""

import subprocess

import numpy as np
import pytest

from codegen.builder import Builder
from codegen.emitter import emit_library
from codegen.ir.reference import Reference
from codegen.ranges import Range
from codegen.targets.compilers import STRICT
from tests.codegen.verification.examples import shaker
from tests.support import require_tools

LABELS = {
    "keywords": ("int", "while", "class", "COUNT", "names", "H", "NULL"),
    "numbers with gaps": ("1", "5", "12", "-5", "0.5"),
    "non-ASCII": ("chůze", "chôze", "走る", "歩く", "🙂"),
    "syntax": ("*/ #error", "/* x", 'a"b', "back\\", "??/", "%s\n", "a b", "a_b", "A-B"),
}

PROGRAM = r"""
#include <stdio.h>
#include "first.h"
#include "second.h"
#include "first.h"

int main(void)
{
    static const char *const names[FIRST_ACTIVITY_COUNT] = FIRST_ACTIVITY_NAMES;
    first_state_t one, two;
    second_state_t other;
    first_init(&one);
    first_init(&two);
    second_init(&other);
    for (int i = 0; i < 60; i++) {
        const first_input_t rising = {(int16_t)(i * 17)}, falling = {(int16_t)(1000 - i * 17)};
        const second_input_t also_falling = {falling.acc_x};
        first_output_t a, b;
        second_output_t c;
        first_step(&one, &rising, &a);
        second_step(&other, &also_falling, &c);
        first_step(&two, &falling, &b);
        printf("%d %d %d ", a.both[0], b.both[0], c.both[0]);
    }
    for (int i = 0; i < FIRST_ACTIVITY_COUNT; i++) {
        printf("|%s", names[i]);
    }
    return 0;
}
"""


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_two_models_and_two_instances_share_a_program_in_c_and_cpp(tmp_path, labels):
    require_tools("gcc", "g++")
    first, second = shaker(labels=labels), shaker(window=7, labels=labels[::-1])
    (tmp_path / "src").mkdir()
    for library in (emit_library(first, "first"), emit_library(second, "second")):
        for name, text in library.files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
    (tmp_path / "main.c").write_text(PROGRAM)
    run(tmp_path, "gcc", *STRICT, "-c", "src/first.c", "src/second.c")
    rising = np.arange(60) * 17
    expected = [
        Reference(graph).run({"acc_x": x})["both"][:, 0]
        for graph, x in ((first, rising), (first, 1000 - rising), (second, 1000 - rising))
    ]
    for compiler in (("gcc", *STRICT), ("g++", "-std=c++11", *STRICT[1:])):
        run(tmp_path, *compiler, "-Isrc", "main.c", "first.o", "second.o", "-o", "program")
        numbers, *names = run(tmp_path, "./program").split("|")
        assert list(map(int, numbers.split())) == np.column_stack(expected).ravel().tolist()
        assert tuple(names) == labels


BATCH = r"""
#include <stdio.h>
#include "model.h"

int main(void)
{
    const model_input_t usual = MODEL_INPUT_DEFAULT;
    model_input_t in[7];
    model_output_t out[7];
    model_state_t state;
    model_init(&state);
    for (int i = 0; i < 7; i++) {
        in[i] = usual;
        in[i].x = (int8_t)(i * i);
    }
    model_run(&state, in, 3, out);
    model_run(&state, NULL, 0, NULL);
    model_run(&state, &in[3], 4, &out[3]);
    for (int i = 0; i < 7; i++) {
        printf("%d ", out[i].y);
    }
    return 0;
}
"""


def test_batches_of_default_inputs_equal_the_reference(tmp_path):
    require_tools("gcc", "g++")
    builder = Builder(25)
    x, worn = builder.input("x", Range(-99, 99)), builder.input("worn", Range(0, 1), default=1)
    builder.output("y", x.window(3).reduce("sum") * worn + builder.input("bias", Range(-9, 9), default=-4))
    library = emit_library(builder.finish())
    (tmp_path / "model.h").write_text(library.header)
    (tmp_path / "model.c").write_text(library.source)
    (tmp_path / "main.c").write_text(BATCH)
    run(tmp_path, "gcc", *STRICT, "-c", "model.c")
    for compiler in (("gcc", *STRICT), ("g++", "-std=c++11", *STRICT[1:])):
        run(tmp_path, *compiler, "main.c", "model.o", "-o", "program")
        assert run(tmp_path, "./program").split() == ["-4", "-3", "1", "10", "25", "46", "73"]
