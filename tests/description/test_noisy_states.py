"""Which states rounding hides near zero, so that they get an absolute tolerance."""

import pytest

import kermack as km


@pytest.mark.parametrize(
    ("text", "noisy"),
    [
        ("S -> I : b*S*I\nI -> R : g*I", ""),
        ("x' = y*(1 - x) - x\ny' = -y", ""),
        ("x' = 1 - y\ny' = -y", "x"),
        ("x' = sin(t + y)\ny' = -y", "x"),
        ("z' = u\nu' = 2*x/(1 + y) - u\nx' = 1 - y\ny' = -y*x", "z u x"),
    ],
)
def test_a_state_is_noisy_if_a_difference_feeds_it(text, noisy):
    description = km.define(text)._description
    found = [
        name
        for name, is_noisy in zip(description.states, description.noisy, strict=True)
        if is_noisy
    ]
    assert found == noisy.split()
