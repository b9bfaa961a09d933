"""What the dictionary language means."""

import gzip
import math
import pickle
import re

import numpy as np
import pytest

from gea_foam.errors import InputError
from gea_foam.foamfile.patterns import compile_pattern
from gea_foam.foamfile.reader import parse_dictionary, read_dictionary
from gea_foam.foamfile.text import read_text
from tests.support.foam_values import alike, plain


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x /* 1; */ 2// 3\n;", 2),
        ('x "a // b";', "a // b"),
        ("x Gauss linearUpwind grad(U);", ["Gauss", "linearUpwind", "grad(U)"]),
        ("x simpleGrading(1 2 3);", ["simpleGrading", [1, 2, 3]]),
        ("x 2(4(0 1 2 3) 3(1 2 3));", [[0, 1, 2, 3], [1, 2, 3]]),
        ("x (arc 0 3 (1 2 3));", ["arc", 0, 3, [1, 2, 3]]),
        ("x table ((3 (1 2 3)));", ["table", [[3, [1, 2, 3]]]]),
        ("x polynomial 1 ((100 0));", ["polynomial", [[100, 0]]]),
        ('#if #eval "$FOAM_API > 1900"\nx 1;\n#endif', 1),
        ("x 1; ${_${FOAM_EXECUTABLE}};", 1),
        ("x 2{(0 1)};", [[0, 1], [0, 1]]),
        ("n 2; x List<scalar> 2(1 $n);", ["List<scalar>", [1, 2]]),
        (
            "x List<vector> 2((1 2 3) // ) \n (4 5 /* ( */ 6));",
            ["List<vector>", [[1, 2, 3], [4, 5, 6]]],
        ),
        ("x [kg/m^3] 1;", [[1, -3, 0, 0, 0, 0, 0], 1]),
        ("a 1; x $a; a 2;", 1),
        ("a { b { c 5; } } x ($a.b.c $a/b/c $:a.b.c ${/a/b/c});", [5] * 4),
        (
            "a 1; x { a 2; b $../a; c $..a; d $a; e $:x.a; }",
            {"a": 2, "b": 1, "c": 1, "d": 2, "e": 2},
        ),
        ("LESModel kEqn; kEqn { Ck 1; } x { ${:$LESModel}; }", {"Ck": 1}),
        ("alpha.water 3; x $alpha.water;", 3),
        ("x ${unset_name:-7};", 7),
        ('"p.*" { a 1; b 2; } x { $p_rgh; b 3; }', {"a": 1, "b": 3}),
        ("x { a { b 1; } } y { $x; a { b 2; } }", {"a": {"b": 1}}),
        ("x { a 1; } x { b 2; }", {"a": 1, "b": 2}),
        ('x { a 1; } "x/b" 2;', {"a": 1, "b": 2}),
        ("x { a 1; } #overwrite x { b 2; }", {"b": 2}),
        ("x 1; #inputMode protect\nx 2;", 1),
        ('x { a1 1; a2 2; b 3; c 4; #remove ("a.*" c) }', {"b": 3}),
        ("#if off\nx $undefined;\n#elif #eval{ 2 > 1 }\nx 2;\n#else\nx 3;\n#endif", 2),
        ("m a; #ifeq $m b\nx 1;\n#else\n#if on\nx 2;\n#endif\n#endif", 2),
        ("a -3; x #eval{ $a^2 - -$a/2 };", 7.5),
        ("a 3; x ${{ $a*2 }};", 6),
        ("v (3 4 0); x #eval{ mag($v) + $v.y() };", 9),
        ("v (3 4 0); x #eval{ 2*vector$v };", [6, 8, 0]),
        ("g [0 1 -2 0 0] 9.5; x #eval{ 2*$g /* $not */ };", 19),
        ('x #calc "7/2 + 7.0/2";', 6.5),
        ('x #calc "Foam::sqrt(4.0)*constant::mathematical::pi";', 2 * math.pi),
        (
            "x { #includeFunc probes(U, p, at=(1 2 3)) }",
            {"probes(U,p,at=(123))": {"type": "probes", "at": [1, 2, 3], "fields": ["U", "p"]}},
        ),
        (
            "x { #includeFunc Q\n#includeFunc mag(U, funcName=speed) }",
            {"Q": {"type": "Q"}, "speed": {"type": "mag", "fields": ["U"]}},
        ),
        ("unused #codeStream { code #{ os << 1; #}; }; copy $unused; x 1;", 1),
    ],
)
def test_meaning(text, expected):
    assert alike(plain(parse_dictionary(text)["x"]), expected)


def test_a_spelt_key_wins_and_then_the_last_pattern():
    dictionary = parse_dictionary('U 1; ".*" 2; "(U|k)" 3;')
    assert [dictionary[key] for key in ("U", "k", "kk")] == [1, 3, 2]


@pytest.mark.parametrize(
    "pattern", ["a*b?", "(a|ab)+", "[^a]{1,2}a{2,}", "(?i)AB.*", r"(?!ab)\w+", "^(a?){3}$", "a||b"]
)
def test_patterns_match_as_pythons_do(pattern):
    for size in range(6):
        for letters in np.ndindex(*[2] * size):
            name = "".join("ab"[letter] for letter in letters)
            assert compile_pattern(pattern)(name) == bool(re.fullmatch(pattern, name)), name


def test_a_pattern_that_would_backtrack_for_ever():
    dictionary = parse_dictionary('"((a*)*)*b" 1; "(a|aa)+c" 2;')
    assert "a" * 80 not in dictionary
    assert dictionary["a" * 80 + "b"] == 1


def test_includes(tmp_path, monkeypatch):
    monkeypatch.delenv("WM_PROJECT_DIR", raising=False)
    for folder in ("system", "0/more"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "system/a").write_text("FoamFile { object a; } a 1;")
    (tmp_path / "system/probes").write_text("fields (p);")
    (tmp_path / "0/more/b").write_text('#include "c"')
    (tmp_path / "0/more/c.gz").write_bytes(gzip.compress(b"c $a;"))
    (tmp_path / "0/points").write_text("(0 0) (1 $c)")
    (tmp_path / "0/U").write_text(
        'FoamFile { object U; } #include "<system>/a"\n#include "$FOAM_CASE/0/more/b"\n'
        '#includeIfPresent "absent"\n line ( #include "points" );\n#includeFunc probes\n'
        'boundaryField { #includeEtc "caseDicts/setConstraintTypes" }'
    )
    dictionary = read_dictionary(tmp_path / "0/U")
    assert list(dictionary) == ["a", "c", "line", "probes", "boundaryField"]
    assert dictionary["line"] == [[0, 0], [1, 1]]
    assert dictionary.lookup("FoamFile/object") == "U"
    assert dictionary.lookup("boundaryField/symmetryPlane/type") == "symmetryPlane"
    assert plain(dictionary["probes"]) == {"type": "probes", "fields": ["p"]}
    assert dictionary.where("c") == (tmp_path / "0/more/c.gz", 1)


def test_overrides_act_before_macros_and_leave_patterns_alone():
    text = 'n 1; cells ($n $n); solvers { "p.*" { a 1; b 2; } }'
    changes = {"n": "4", "solvers/p/a": "$n", "new/key": "(1 2)"}
    dictionary = parse_dictionary(text, overrides=changes)
    assert dictionary["cells"] == [4, 4]
    assert plain(dictionary.lookup("solvers/p")) == {"a": 4, "b": 2}
    assert dictionary.lookup("solvers/pFinal/a") == 1
    assert dictionary.lookup("new/key") == [1, 2]
    assert "set for 'n'" in str(dictionary.where("n"))


def test_a_dictionary_can_be_sent_to_another_process():
    dictionary = pickle.loads(pickle.dumps(parse_dictionary('"a.*" 1; c #codeStream {};')))
    assert dictionary["ab"] == 1
    with pytest.raises(InputError, match="#codeStream"):
        dictionary["c"]


TEXT = '// Föhn, 15 °C\nplace "Été";\nlevels\u00a0(1\u00a02); // à\nlast 3;\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_encodings_and_line_ends_change_nothing(tmp_path, encoding, line_end):
    path = tmp_path / "côte ouest"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    dictionary = read_dictionary(path)
    assert plain(dictionary) == {"place": "Été", "levels": [1, 2], "last": 3}
    assert dictionary.where("last").line == 4
    assert read_text(path) == TEXT
