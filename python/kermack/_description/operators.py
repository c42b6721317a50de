"""The one table of elementwise operations: spelling, value, derivative, SymPy and LaTeX.

Truth is 1 or 0, and any number but zero is true. The core has the same operations by name.
"""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from . import slopes

# How tightly an operation binds, in text and in LaTeX.
OR, AND, NOT, COMPARISON, SUM, LEADING_MINUS, PRODUCT, MINUS, POWER, ATOM = range(1, 11)


class Latex(NamedTuple):
    """A template with #0, #1... for the operands, and how tightly it and they must bind."""

    template: str
    binding: int = POWER
    operands: tuple[int, ...] = (0, 0, 0)


class Operator(NamedTuple):
    arity: int
    value: Callable[..., float]
    """For finite numbers. It may raise where it is undefined."""
    slope: Callable[..., Any]
    """From a `slopes.Algebra`, the result, the operands and then their slopes."""
    sympy: Callable[..., Any]
    """From the SymPy module and the operands."""
    latex: Latex
    spellings: tuple[str, ...] = ()
    """A function's names in model text, or the sign between two operands."""
    precedence: int = 0
    """That of a sign; a function has none."""
    zero_with: Literal["first", "either", "both", None] = None
    """The operands that, at zero, make the result zero."""
    cancels: bool = False
    """Whether the result can be small while the operands are not."""
    jumps: bool = False
    logical: bool = False
    """Whether it reads truths: all its operands, or the first of `if`."""
    gives_truth: bool = False


def _function(
    name: str,
    value: Callable[..., float],
    slope: Callable[..., Any],
    sympy: str = "",
    latex: Latex | str = "",
    also: tuple[str, ...] = (),
    arity: int = 1,
    **facts: Any,
) -> Operator:
    def symbolic(module: Any, *operands: Any) -> Any:
        return getattr(module, sympy or name)(*operands)

    if isinstance(latex, str):
        head = latex or rf"\operatorname{{{name}}}"
        latex = Latex(rf"{head}\left({'#0, #1' if arity == 2 else '#0'}\right)")
    return Operator(arity, value, slope, symbolic, latex, (name, *also), **facts)


def _truth(module: Any, condition: Any) -> Any:
    return module.Piecewise((1, condition), (0, True))


def _comparison(name: str, latex: str, *spellings: str) -> Operator:
    compare = getattr(operator, name)
    return Operator(
        2,
        lambda a, b: float(compare(a, b)),
        slopes.flat,
        lambda s, a, b: _truth(s, getattr(s, name.capitalize())(a, b)),
        Latex(f"#0 {latex} #1", COMPARISON, (SUM, SUM)),
        spellings,
        COMPARISON,
        jumps=True,
        gives_truth=True,
    )


def _logic(name: str, value: Callable[..., bool], latex: Latex) -> Operator:
    return Operator(
        len(latex.operands),
        lambda *truths: float(value(*map(bool, truths))),
        slopes.flat,
        lambda s, *truths: _truth(s, getattr(s, name.capitalize())(*(s.Ne(x, 0) for x in truths))),
        latex,
        (name,),
        latex.binding,
        logical=True,
        gives_truth=True,
    )


def _symbolic_power(module: Any, base: Any, exponent: Any) -> Any:
    # An exact 2^0.123456789 takes SymPy minutes.
    awkward = exponent.is_Rational and exponent.q > 12
    return base ** (module.Float(exponent) if awkward else exponent)


# fmt: off
OPERATORS: Mapping[str, Operator] = {
    "add": Operator(2, operator.add, slopes.add, lambda s, a, b: a + b,
                    Latex("#0 + #1", SUM, (SUM, SUM)), ("+",), SUM, "both"),
    "sub": Operator(2, operator.sub, slopes.sub, lambda s, a, b: a - b,
                    Latex("#0 - #1", SUM, (SUM, PRODUCT)), ("-",), SUM, "both", cancels=True),
    "mul": Operator(2, operator.mul, slopes.mul, lambda s, a, b: s.S.Zero if 0 in (a, b) else a * b,
                    Latex("#0 #1", PRODUCT, (PRODUCT, PRODUCT)), ("*",), PRODUCT, "either"),
    "div": Operator(2, operator.truediv, slopes.div, lambda s, a, b: a if a == 0 else a / b,
                    Latex(r"\frac{#0}{#1}", PRODUCT), ("/",), PRODUCT, "first"),
    "pow": Operator(2, math.pow, slopes.power, _symbolic_power,
                    Latex("#0^{#1}", POWER, (ATOM, 0)), ("^",), POWER, "first"),
    "neg": Operator(1, operator.neg, slopes.neg, lambda s, a: -a,
                    Latex("-#0", SUM, (PRODUCT,)), (), MINUS, "first", cancels=True),

    "exp": _function("exp", math.exp, slopes.exp, latex=r"\exp"),
    "log": _function("log", math.log, slopes.log, latex=r"\log", also=("ln",), cancels=True),
    "sqrt": _function("sqrt", math.sqrt, slopes.sqrt, latex=Latex(r"\sqrt{#0}"), zero_with="first"),
    "sin": _function("sin", math.sin, slopes.sin, latex=r"\sin", zero_with="first", cancels=True),
    "cos": _function("cos", math.cos, slopes.cos, latex=r"\cos", cancels=True),
    "tan": _function("tan", math.tan, slopes.tan, latex=r"\tan", zero_with="first", cancels=True),
    "asin": _function("asin", math.asin, slopes.asin, latex=r"\arcsin", zero_with="first"),
    "acos": _function("acos", math.acos, slopes.acos, latex=r"\arccos", cancels=True),
    "atan": _function("atan", math.atan, slopes.atan, latex=r"\arctan", zero_with="first"),
    "sinh": _function("sinh", math.sinh, slopes.sinh, latex=r"\sinh", zero_with="first"),
    "cosh": _function("cosh", math.cosh, slopes.cosh, latex=r"\cosh"),
    "tanh": _function("tanh", math.tanh, slopes.tanh, latex=r"\tanh", zero_with="first"),
    "asinh": _function("asinh", math.asinh, slopes.asinh, zero_with="first"),
    "acosh": _function("acosh", math.acosh, slopes.acosh, cancels=True),
    "atanh": _function("atanh", math.atanh, slopes.atanh, zero_with="first"),
    "lgamma": _function("lgamma", math.lgamma, slopes.lgamma, "loggamma", r"\log\Gamma",
                        cancels=True),

    "abs": _function("abs", abs, slopes.absolute, "Abs", Latex(r"\left|#0\right|", ATOM),
                     zero_with="first"),
    "min": _function("min", min, slopes.least, "Min", r"\min", arity=2, zero_with="both"),
    "max": _function("max", max, slopes.greatest, "Max", r"\max", arity=2, zero_with="both"),

    "floor": _function("floor", lambda a: float(math.floor(a)), slopes.flat, "floor",
                       Latex(r"\left\lfloor #0\right\rfloor", ATOM), zero_with="first", jumps=True),
    "ceil": _function("ceil", lambda a: float(math.ceil(a)), slopes.flat, "ceiling",
                      Latex(r"\left\lceil #0\right\rceil", ATOM), zero_with="first", jumps=True),
    "mod": _function("mod", lambda a, b: a - b * math.floor(a / b), slopes.mod, "Mod", arity=2,
                     zero_with="first", cancels=True, jumps=True),

    "lt": _comparison("lt", "<", "<"),
    "le": _comparison("le", r"\leq", "<="),
    "eq": _comparison("eq", "=", "=="),
    "ne": _comparison("ne", r"\neq", "!="),
    # Only the slopes of min, max and abs use it. In text, a >= b is b <= a.
    "ge": _comparison("ge", r"\geq")._replace(jumps=False),
    "and": _logic("and", operator.and_, Latex(r"#0 \wedge #1", AND, (AND, AND))),
    "or": _logic("or", operator.or_, Latex(r"#0 \vee #1", OR, (OR, OR))),
    "not": _logic("not", operator.not_, Latex(r"\neg #0", NOT, (POWER,))),
    "if": Operator(3, lambda c, a, b: a if c else b, slopes.choice,
                   lambda s, c, a, b: s.Piecewise((a, s.Ne(c, 0)), (b, True)),
                   Latex(r"\begin{cases} #1 & \text{if } #0 \\ #2 & \text{otherwise} \end{cases}",
                         SUM),
                   ("if",), zero_with="both", logical=True),
}
# fmt: on
