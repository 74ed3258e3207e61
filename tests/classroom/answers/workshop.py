from math import exp, factorial, lgamma, log

import numpy as np
from scipy.special import betaln, xlogy

from answers import slip


def with_beta(a, b):
    return betaln(a + 1, b + 1)


def with_whole_numbers(a, b):
    return log(factorial(a) * factorial(b)) - log(factorial(a + b + 1))


def logarithm_last(a, b):
    return np.log(factorial(a) * factorial(b) / factorial(a + b + 1))


def best_rate(a, b):
    return xlogy(a, a / (a + b)) + xlogy(b, b / (a + b))


def accept(log_old, log_new, forward, reverse):
    return min(1, exp(log_new - log_old) * reverse / forward)


def step(weights, chosen, alpha):
    new = weights.copy()
    new[chosen] += alpha
    return list(new / new.sum())


def divides_one(weights, chosen, alpha):
    new = weights.copy()
    new[chosen] = (new[chosen] + alpha) / (1 + alpha)
    return new


_TARGET = "exp(log_new - log_old)"
RIGHT = {
    "log_m": [with_beta, with_whole_numbers],
    "chance_of_accepting": [accept],
    "step_towards": [step],
}
SLIPS = {
    "log_m": {
        "takes the logarithm last": logarithm_last,
        "is upside down": lambda a, b: -with_beta(a, b),
        "takes no logarithm": lambda a, b: exp(with_beta(a, b)),
    },
    "chance_of_accepting": {
        "goes above 1": slip(accept, "min(1, ", "("),
        "underflows": slip(accept, _TARGET, "np.exp(log_new) / np.exp(log_old)"),
        "returns the logarithm": lambda *given: log(accept(*given)),
    },
    "step_towards": {
        "changes the weights": slip(step, "weights.copy()", "weights"),
        "assumes two ensembles": slip(step, "weights.copy()", "weights[:2].copy()"),
    },
}
WRONG = {
    "log_m": {
        "is one out in the total": slip(with_whole_numbers, "a + b + 1", "a + b"),
        "has no prior": slip(with_beta, "a + 1, b + 1", "a, b"),
        "takes lgamma for a factorial": lambda a, b: lgamma(a) + lgamma(b) - lgamma(a + b + 1),
        "uses the best rate": best_rate,
    },
    "chance_of_accepting": {
        "has no Hastings ratio": slip(accept, " * reverse / forward", ""),
        "inverts the Hastings ratio": slip(accept, "reverse / forward", "forward / reverse"),
        "inverts the target ratio": slip(accept, "log_new - log_old", "log_old - log_new"),
        "always accepts": lambda *given: 1,
    },
    "step_towards": {
        "does not divide": slip(step, " / new.sum()", ""),
        "divides one weight": divides_one,
        "adds to all": lambda weights, chosen, alpha: (weights + alpha) / (1 + alpha),
        "mixes": lambda w, chosen, alpha: (1 - alpha) * w + alpha * np.eye(len(w))[chosen],
    },
}
_WORDS = {
    "log_m": {
        "is one out in the total": "the formula has $(a + b + 1)!$",
        "has no prior": "left out the prior",
        "takes lgamma for a factorial": "1 too low",
        "uses the best rate": "averages over all rates",
    },
    "chance_of_accepting": {
        "has no Hastings ratio": "Hastings ratio is missing",
        "inverts the Hastings ratio": "reverse chance goes on top",
        "inverts the target ratio": "new score over the old score",
        "goes above 1": "cannot be above 1",
        "underflows": "subtract before",
    },
    "step_towards": {
        "does not divide": "do not add up to 1",
        "divides one weight": "Divide every weight",
        "adds to all": "chosen weight only",
        "mixes": "a share `alpha` of the way",
    },
}
EXPLAINED = {
    name: [((WRONG[name] | SLIPS[name])[mistake], words) for mistake, words in found.items()]
    for name, found in _WORDS.items()
}
