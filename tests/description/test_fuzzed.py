"""The fuzzer's check, on seeded changes to sound models."""

import random

import pytest

from fuzz_model_text import WORDS, check

MODELS = {
    "flows": "S -> I : β * S * ( I + t ) / N \n N = S + I \n dx/dt = min( x , I ) - x",
    "policies": "S + I -> 2 I : if( I > 1 and not c , 0.5 , beta ) * S \n beta = 2 \n S (0) = N \n"
    " when I >= t : c = 1 , S = S / 2 \n infected: I",
    "indices": "a , b in { u , v } \n k in 1 .. 3 \n N [a] = S [a] + sum( I [ a , k ] for k) \n"
    " S [a] -> I [ a , 1 ] : S [a] * sum( C [a,b] * I [ b , k ] / N [b] for b , k ) \n"
    " I [ a , k ] -> I [ b , k + 1 ] : k * I [a,k] \n x [k] ' = - x [k] \n"
    " when N [a] > 9 : x [k] = k",
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", MODELS)
def test_any_words_give_a_model_or_a_clear_error(model, seed):
    rng = random.Random(seed)
    assert check(MODELS[model])
    for _ in range(500):
        check(changed(MODELS[model], rng))


def changed(text, rng):
    words = text.split(" ")
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(words))
        new = rng.choices(rng.choice([WORDS, words]), k=rng.randint(0, 2))
        words[place : place + rng.randint(0, 2)] = new
    return " ".join(words)
