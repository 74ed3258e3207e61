"""A self-check recognises the mistakes that students make, and says which one it saw."""

import numpy as np
import pytest
from scipy.special import beta

from ensembles.classroom import check


def raw_fractions(counts):
    size, on, off, on_active, on_silent, off_active, off_silent = counts
    coins = [(on, off), (on_active, on_silent), (off_active, off_silent)]
    return size / size.sum(), *(yes / (yes + no) for yes, no in coins)


def bayes_factor_without_logarithms(a, b, c, d):
    return np.log(beta(1 + a, 1 + b) * beta(1 + c, 1 + d) / beta(1 + a + c, 1 + b + d))


def walk_with_ratio_to_the_power(power):
    def walk(log_target, x, sigma, n_steps, rng):
        chain = []
        for _ in range(n_steps):
            y = x * np.exp(sigma * rng.standard_normal())
            if np.log(rng.random()) < log_target(y) - log_target(x) + power * np.log(y / x):
                x = y
            chain.append(x)
        return chain

    return walk


def peaks_with_plateaus(trace):
    return np.pad((trace[1:-1] >= trace[:-2]) & (trace[1:-1] >= trace[2:]), 1)


@pytest.mark.parametrize(
    ("label", "answer", "diagnosis"),
    [
        ("1.2", lambda trials: np.mean([t.T @ t for t in trials], axis=0), "add them up"),
        ("1.2", lambda trials: sum(t @ t.T for t in trials), "should have shape `(3, 3)`"),
        ("1.2", lambda trials: None, "is a `return` missing?"),
        ("1.2", lambda trials: "U", "should be numeric"),
        ("1.2", lambda trials: trials[5], "raised `IndexError"),
        ("2.3", peaks_with_plateaus, "The peaks of `[0, 1, 1, 0]`"),
        ("3.3", raw_fractions, "add the prior"),
        ("4.2", bayes_factor_without_logarithms, "underflow"),
        ("5.6", walk_with_ratio_to_the_power(0), "the proposal ratio is missing"),
        ("5.6", walk_with_ratio_to_the_power(-1), "upside down"),
    ],
)
def test_a_typical_mistake_is_named(label, answer, diagnosis, capsys):
    verdict = check(label, answer)
    assert not verdict
    assert diagnosis in verdict.message and "Hint" in verdict.message
    assert diagnosis in capsys.readouterr().out


@pytest.mark.parametrize(
    ("label", "cure"),
    [(4.2, "in quotes"), ("four", "in quotes"), ("4.1", "checks for 4.2, 4.5"), ("99.1", "none")],
)
def test_an_unknown_exercise_is_refused_with_the_cure(label, cure):
    with pytest.raises(ValueError, match=cure):
        check(label, print)
