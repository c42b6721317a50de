import pytest

import kermack as km

LEAK = "S -> R : 2\n"


@pytest.mark.parametrize("simulate", [km.simulate, km.reference.simulate])
def test_a_signed_state_may_be_overdrawn(simulate):
    assert simulate(km.define(LEAK + "signed: S")(), {"S": -1}, 3)["S"][-1] == pytest.approx(-7)
    with pytest.raises(km.IntegrationError):
        simulate(km.define(LEAK + "signed: R")(), {"S": 1}, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LEAK + "signed: X", "line 2: 'X' is not a state"),
        ("k in 1..2; S[k] -> : 1; signed: S", "indices"),
    ],
)
def test_what_cannot_be_signed(text, message):
    with pytest.raises(ValueError, match=message):
        km.define(text)


def test_signed_is_still_a_name():
    assert km.define("signed -> : signed").states == ("signed",)
