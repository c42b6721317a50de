"""Fuzz the reader of model text. It needs atheris:

    python tests/fuzz_model_text.py -max_total_time=300 -timeout=10

Any text must give either an error with a line, a caret and a hint, or a model that prints, pickles,
and has the right-hand side that the reference finds. `tests/description/test_fuzzed.py` runs the
same check on seeded text; add to it any input that the fuzzer finds.
"""

import pickle
import re
import sys

import numpy as np

# Bytes stand for whole words, so that the fuzzer spends its time on text that nearly parses.
WORDS = [
    *("S -> I : ", "I -> : ", "-> S : ", "dx/dt = ", "dI/dt = ", "y' = ", "N = ", "d/dt ", "ẋ"),
    *("S", "I", "x", "y", "N", "t", "pi", "beta", "β", "lambda", "d", "dt", "e", "(t)", "I₁"),
    *("exp(", "log(", "sqrt(", "sin(", "cos(", "tanh(", "abs(", "min(", "max(", "√"),
    *("0", "1", "2", "0.5", "1e308", "1e-320", "9", "²", "⁻¹", "\u0307", "\ufeff", "\r\n", "->"),
    *(
        "a, b in {u, v}\n",
        "k in 1..3\n",
        " in ",
        "..",
        "[a]",
        "[b]",
        "[k]",
        "[k + 1]",
        "[a, b]",
        "[1]",
    ),
    *(
        "[u]",
        '["v"]',
        "a",
        "k",
        "sum(",
        " for a)",
        " for k)",
        " for ",
        "when ",
        "infected: ",
        "(0)",
    ),
    *(
        "if(",
        "floor(",
        "ceil(",
        "mod(",
        "tan(",
        "lgamma(",
        " and ",
        " or ",
        "not ",
        "<=",
        "==",
        "!=",
    ),
    *'<>"',
    *"+-*/^()[]{},.:;='#\\ \n\t→−×·∅",
]
_ERROR = re.compile(r"line \d+: .+\n    .*\n +\^\nHint: .+")


def check(text):
    """Whether the text is a model."""
    import kermack as km

    try:
        family = km.define(text)
    except ValueError as error:
        message = str(error)
    else:
        _check_model(km.define(text, infected=family._description.layout.arrays[-2:]))
        return True
    assert _ERROR.fullmatch(message), message
    return False


def _check_model(family):
    import kermack as km

    if family._description.layout.size > 50:
        return
    model = family(**dict.fromkeys(family.parameters, 0.7))
    assert pickle.loads(pickle.dumps(model)) == model
    assert repr(model).startswith("Defined model")
    latex = model._repr_latex_() or ""
    assert latex.count("{") == latex.count("}")
    y = np.linspace(0.3, 0.9, len(model.states))
    for name in ("rhs", "jacobian"):
        compiled, plain = getattr(model, name)(y, 0.4), getattr(km.reference, name)(model, y, 0.4)
        assert compiled.shape == plain.shape
        # Rounding is magnified without bound in sin(9^9^2), so only tame text is compared.
        if not re.search(
            r"[\^²⁻]|\*\*|exp|\d\d|\de|tan\b|lgamma|floor|ceil|mod", family._description.text
        ):
            finite = np.isfinite(compiled) & np.isfinite(plain)
            assert np.allclose(compiled[finite], plain[finite], rtol=1e-6, atol=1e-6)
    km.simulate(model, y, [0, 1], incidence=True, max_steps=50, atol=1e-9, on_failure="flag")


def _check_bytes(data):
    if data[:1] == b"\0":
        check(data[1:].decode(errors="surrogateescape"))
    else:
        check("".join(WORDS[byte % len(WORDS)] for byte in data))


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["kermack"]):
        import kermack.reference  # noqa: F401

    atheris.Setup(sys.argv, _check_bytes)
    atheris.Fuzz()
