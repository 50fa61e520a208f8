import pytest

from codegen.errors import InputError
from codegen.files import OutputFolder, output_file, parse_toml, read_toml


def write(folder, force=False, **files):
    with OutputFolder(folder, force) as output:
        for name, text in files.items():
            output.write(name, text)


def test_our_own_output_is_replaced_but_an_edit_is_not(tmp_path):
    write(tmp_path, a="1", b="1")
    write(tmp_path, a="2", b="2")
    (tmp_path / "b").write_text("mine")
    with pytest.raises(InputError, match=r"b: was edited.*--force"):
        write(tmp_path, a="3", b="3")
    assert [(tmp_path / name).read_text() for name in "ab"] == ["2", "mine"]
    write(tmp_path, force=True, b="3")
    assert (tmp_path / "b").read_text() == "3"


def test_a_failure_leaves_nothing_behind(tmp_path):
    with pytest.raises(KeyboardInterrupt), output_file(tmp_path / "new" / "out.csv") as staged:
        staged.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_nothing_is_written_outside_the_folder(tmp_path):
    with pytest.raises(InputError, match="outside"):
        write(tmp_path / "out", **{"../escaped": "x"})
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_toml_reads_the_same_from_any_editor(tmp_path, encoding, end):
    (tmp_path / "r.toml").write_bytes(f'a = "é"{end}b = 2{end}'.encode(encoding))
    assert read_toml(tmp_path / "r.toml") == {"a": "é", "b": 2}


@pytest.mark.parametrize("spelling", ["{} = 1", "[{}]", "[[{}]]", "a = {{ b = '''\"''', {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", ' "a=" ', "'#'"])
def test_a_long_dotted_key_is_refused_before_it_is_parsed(spelling, part):
    dots = "." * 99
    harmless = f'# {dots}\nx = ["\\"{dots}", """\n{dots}"""", {"0.5, " * 99}]\n'
    assert parse_toml(harmless + spelling.format(".".join([part] * 16)), "a.toml")["x"][2] == 0.5
    with pytest.raises(InputError, match=r"a\.toml: line 4: a key has more parts than the limit of 16"):
        parse_toml(harmless + spelling.format(".".join([part] * 17)), "a.toml")
