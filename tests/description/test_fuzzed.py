"""The fuzzer's check, on seeded changes to a sound model."""

import random

import pytest

from fuzz_model_text import WORDS, check


@pytest.mark.parametrize("seed", range(4))
def test_any_words_give_a_model_or_a_clear_error(seed):
    rng = random.Random(seed)
    for _ in range(500):
        words = "S -> I : β * S * ( I + t ) / N \n N = S + I \n dx/dt = min( x , I ) - x".split(" ")  # noqa: SIM905
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(words))
            words[place : place + rng.randint(0, 2)] = rng.choices(WORDS, k=rng.randint(0, 2))
        check(" ".join(words))
