"""Bad input is refused with its line and its cause."""

import gzip

import pytest

from gea_foam.errors import InputError
from gea_foam.foamfile import limits
from gea_foam.foamfile.reader import parse_dictionary, read_dictionary

DOUBLING = "a0 (1 1);" + "".join(f"a{n + 1} ($a{n} $a{n});" for n in range(40))
BRANCHING = "a0 {}" + "".join(f"a{n + 1} {{ l $a{n}; r $a{n}; }}" for n in range(40))
DEEPENING = "a0 1;" + "".join(f"a{n + 1} ($a{n});" for n in range(200))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("a 1;\nb\n{\n    c 1;\n", 3, "'{' opened here is never closed"),
        ("a\n{\n    b\n    {\n        c 1;\n    d\n    {\n    }\n}\n", 4, "never closed"),
        ("a 1;\n}\n", 2, "'}' closes nothing"),
        ("a\n(\n1 2;\nb 1;", 2, "'(' opened here"),
        ("a 1 2);", 1, "')' closes nothing"),
        ("a\n{\n  b 1\n}", 3, "'b' has no ';'"),
        ("a\n{\n  b 1\n  c { d 1; }\n}", 3, "'b' has no ';'"),
        ("a 1;\nb 2", 2, "cut off"),
        ('a 1;\nb "text;\nc "more";', 2, "'\"' opened here"),
        ("a 1;\n/* note\n", 2, "'/*' opened here"),
        ("a 1;\n#if on\nb 1;", 2, "#endif"),
        ("a 1;\ndeltaT 0,5;", 2, "decimal comma"),
        ("a List<scalar> 2\n(\n1\n2,5\n);", 4, "decimal comma"),
        ("a #eval{ 2*0,5 };", 1, "decimal comma"),
        ("a (1, 2, 3);", 1, "with spaces"),
        ("a −1;", 1, "typographic"),
        ("a 1e999;", 1, "too large"),
        ("a List<scalar> 3\n(\n1\nnan\n3\n);", 4, "'nan' in this list"),
        ("a List<scalar> 2\n(\n1\n1.2.3\n);", 4, "'1.2.3'"),
        ("a List<label> 2(1 - 2);", 1, "'-'"),
        ("a List<scalar> 3\n(\n1\n2", 2, "cut off"),
        ("a List<scalar> 3(1 2);", 1, "declares 3 items but holds 2"),
        ("a 3(x y);", 1, "declares 3 items but holds 2"),
        ("a List<scalar> 999999999999(1);", 1, "declares 999,999,999,999"),
        ("a 999999999999{1};", 1, "limit"),
        ("a 100000000{word};", 1, "limit"),
        ("FoamFile { format binary; }\na List<scalar> 999999999999(1);", 2, "ends before"),
        ("FoamFile { format binary; }\na List<scalar> 1(1); // some more text", 2, "'format'"),
        ('FoamFile { format binary; arch "scalar=128"; }', 1, "arch"),
        ("a 1;\n\0\0", 2, "not text"),
        ("height 1;\na $hieght;", 2, "Did you mean 'height'?"),
        ("a $b;\nb $a;", 1, "cycle"),
        ("a\n{\n  $a;\n}", 3, "cycle"),
        (DOUBLING, 1, "expand to more than the limit"),
        (BRANCHING, 1, "expand to more than the limit"),
        (DEEPENING, 1, "limit of 64"),
        ("a " + "(" * 5000, 1, "limit of 64"),
        ("a {" * 5000, 1, "limit of 64"),
        ("a #eval{" + "(" * 5000 + "};", 1, "limit of 64"),
        ("a #eval{ 1/0 };", 1, "no finite value"),
        ('"*" 1;', 1, "not a regular expression"),
        ("\n#inclde \"b\"", 2, "Did you mean '#include'?"),
        ("# a comment\na 1;", 1, "Comments start with //"),
        ('\n#include "absent"', 2, "is missing"),
        ('#includeEtc "caseDicts/absent"', 1, "#includeEtc"),
        ("#inputMode error\na 1;\na 2;", 3, "given twice"),
        ("\n#codeStream { code #{ #}; }", 2, "#codeStream"),
        ("a;\n(1 2);", 2, "no keyword"),
        ("a;\n{ b 1; }", 2, "without a keyword"),
    ],
    ids=lambda value: str(value)[:24],
)  # fmt: skip
def test_refusal(text, line, words):
    with pytest.raises(InputError) as refusal:
        parse_dictionary(text, "file")
    assert refusal.value.where == ("file", line)
    assert words in str(refusal.value)


@pytest.mark.parametrize("key", ["code", "copy", "loop", "made"])
def test_compiled_code_is_refused_where_its_value_is_needed(key):
    dictionary = parse_dictionary(
        'code #codeStream { code #{ os << 1; #}; }; copy (1 $code); loop #calc "system(1)";'
        "made { #codeStream { code #{ #}; } }"
    )
    with pytest.raises(InputError, match=r"(?s)#(codeStream|calc) needs compiled.*#eval"):
        dictionary[key]


def test_a_keyword_swallowed_by_a_lost_semicolon_is_not_taken_for_absent():
    dictionary = parse_dictionary("a 1;\nb 2\nc 3;")
    with pytest.raises(InputError, match="line 2: the entry 'b' has no ';'"):
        dictionary.get("c", 0)


def test_a_missing_keyword_points_at_a_near_one():
    with pytest.raises(KeyError, match=r"(?s)'deltaT' is missing.*'deltat' \(<text>, line 2\)"):
        parse_dictionary("\ndeltat 1;")["deltaT"]


def test_include_cycle(tmp_path):
    (tmp_path / "a").write_text('#include "b"')
    (tmp_path / "b").write_text('\n#include "./a"')
    with pytest.raises(InputError, match=r"b, line 2: .* cycle: a -> b -> a"):
        read_dictionary(tmp_path / "a")


def test_includes_that_multiply(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "INCLUDED_FILES", 100)
    for level in range(30):
        (tmp_path / f"f{level}").write_text(f'#sinclude "f{level + 1}"\n' * 2)
    with pytest.raises(InputError, match="limit of 100 includes"):
        read_dictionary(tmp_path / "f0")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (gzip.compress(b" " * 2**23), "unpacks to more than"),
        (gzip.compress(b"a 1;" * 100)[:-12], "cut off"),
        ("a 1;".encode("utf-16")[:-1], "cut off"),
    ],
    ids=["bomb", "gzip", "utf-16"],
)
def test_damaged_storage(tmp_path, monkeypatch, data, words):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=words):
        read_dictionary(tmp_path / "file")


def test_a_folder_or_nothing_in_place_of_a_file(tmp_path):
    with pytest.raises(InputError, match="a folder"):
        read_dictionary(tmp_path)
    with pytest.raises(InputError, match="missing"):
        read_dictionary(tmp_path / "absent")
