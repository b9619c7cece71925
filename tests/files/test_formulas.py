"""Formulas, against Python's own evaluation of the same text."""

import ast
import json
import math
import random
from pathlib import Path

import pytest

X, Y = 0.7, 1.3
UNARY = "sin cos tan atan tanh sinh asinh exp log sqrt abs erf floor ceil round trunc log10".split()
BINARY = "min max hypot".split()
NAMES = vars(math) | {"where": lambda condition, then, otherwise: then if condition else otherwise}
OPERATORS = ["+", "-", "*", "/", "^", "**"] * 4 + "// % < <= > >= == != and or".split()


def formula(draw, depth):
    """Mostly without parentheses, so that precedence decides."""

    def operand():
        sign, kind = draw.choice(["", "", "", "-", "-", "+", "--"]), draw.randrange(12 if depth else 6)
        if kind < 6:
            return sign + draw.choice(["x", "y", "x", "y", "pi", "2.0", "3.", ".5", "1e-1", "1.25", "2.5E0"])
        calls = [("", 1), ("", 1), *[(draw.choice(UNARY), 1)] * 2, (draw.choice(BINARY), 2), ("where", 3)]
        name, count = calls[kind - 6]
        return f"{sign}{name}({', '.join(formula(draw, depth - 1) for _ in range(count))})"

    text = ("not " if draw.random() < 0.03 else "") + operand()
    for _ in range(draw.randrange(4)):
        operator = draw.choice(OPERATORS)
        space = " " if operator.isalpha() else draw.choice(["", " "])
        text += space + operator + space + operand()
    return f"{text} if {operand()} else {operand()}" if draw.random() < 0.05 else text


class RealPowers(ast.NodeTransformer):
    """`math.pow` refuses what `**` would make complex, or a huge integer."""

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if not isinstance(node.op, ast.Pow):
            return node
        return ast.Call(ast.Name("pow", ast.Load()), [node.left, node.right], [])


def python(text, x, y):
    """None where Python gives no moderate real number."""
    tree = ast.fix_missing_locations(RealPowers().visit(ast.parse(text.replace("^", "**"), mode="eval")))
    try:
        value = float(eval(compile(tree, "formula", "eval"), NAMES | {"x": x, "y": y}))
    except (ArithmeticError, ValueError):
        return None
    return value if abs(value) < 1e100 else None


def at_the_corners(product, formulas):
    """One tiny element of order 1, whose nodes are its corners."""
    box = f"[box]\nlower = [{X}, {Y}]\nupper = [{X + 2e-9}, {Y + 2e-9}]\nelements = [1, 1]\n[wind]\nu = 1\n"
    tracers = "".join(f"[[tracer]]\ninitial = {json.dumps(text)}\n" for text in formulas)
    Path("case.toml").write_text(f"order = 1\nend-time = 0\n{box}{tracers}")
    return product.run("--config case.toml")["tracers"]


@pytest.mark.parametrize("seed", range(5))
def test_a_thousand_random_formulas_mean_what_they_do_in_python(product, seed):
    draw, expected = random.Random(seed), {}
    while len(expected) < 1000:
        text = formula(draw, 2)
        corners = [python(text, X + dx, Y + dy) for dx in (0, 2e-9) for dy in (0, 2e-9)]
        if None not in corners and len(text) < 400:
            expected[text] = min(corners), max(corners)
    for (text, (low, high)), found in zip(expected.items(), at_the_corners(product, expected), strict=True):
        assert (found["min"], found["max"]) == pytest.approx((low, high), rel=1e-9, abs=1e-13 * (high - low)), text
