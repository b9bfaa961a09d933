import numpy as np
import pytest

from gea_foam.errors import InputError, Location
from gea_foam.foamfile.formula import compile_formula

X = np.linspace(-2, 3, 11)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7", 7 + 0 * X),
        ("1 - x - 2*x/4", 1 - 1.5 * X),
        ("-x^2 + 2**-1 + 2^3^2", 512.5 - X**2),
        ("exp(-pow(x/z, 2))*cos(pi*x)", np.exp(-((X / 4) ** 2)) * np.cos(np.pi * X)),
        ("x > 0 && x < z/2 ? sqrt(x) : -1", np.where((X > 0) & (X < 2), np.abs(X) ** 0.5, -1)),
        ("(x > 0) + (x > 1) - max(x, 0, 1)", 1.0 * (X > 0) + (X > 1) - np.maximum(X, 1)),
        ("+".join(["x"] * 5000), 5000 * X),
    ],
    ids=lambda value: str(value)[:20],
)
def test_value(text, expected):
    formula = compile_formula(text, ("x", "z"))
    np.testing.assert_allclose(formula(X, z=4), expected, atol=1e-14, strict=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "in place of an operator"),
        ("2 x", "in place of an operator"),
        ("sine(x)", "Did you mean 'sin'?"),
        ("y", "unknown name 'y'"),
        ("sin(x", "lacks ')'"),
        ("", "lacks a value"),
        ("0,5*x", "decimal comma"),
        ("pow(x)", "takes 2"),
        ("1/x", "no finite value at x = 0"),
        ("9**9**9**9", "no finite value"),
    ],
)
def test_refusal(text, words):
    with pytest.raises(InputError) as refusal:
        compile_formula(text, ["x"], Location("file", 3))(X)
    assert refusal.value.where == ("file", 3)
    assert words in str(refusal.value)
