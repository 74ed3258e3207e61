from math import comb, lgamma, log

import numpy as np
from scipy.special import beta, betaln, logsumexp, xlogy

from answers import slip
from ensembles import log_marginal
from ensembles.model import count_table, log_normaliser


def bayes_factor(a, b, c, d):
    def coin(yes, no):
        return lgamma(yes + 1) + lgamma(no + 1) - lgamma(yes + no + 2)

    return coin(a, b) + coin(c, d) - coin(a + c, b + d)


def without_logarithms(a, b, c, d):
    return np.log(beta(1 + a, 1 + b) * beta(1 + c, 1 + d) / beta(1 + a + c, 1 + b + d))


def with_each_term(term):
    """Return the answer that takes `term` for the log marginal likelihood of one rate."""
    return lambda a, b, c, d: term(a, b) + term(c, d) - term(a + c, b + d)


def best_fit(yes, no):
    return xlogy(yes, yes / (yes + no)) + xlogy(no, no / (yes + no))


def in_any_order(yes, no):
    return betaln(1 + yes, 1 + no) + log(comb(yes + no, yes))


def unchecked_score(s, t, omega):
    """Like the chapter's log_marginal, accept weights that do not add up to 1."""
    return log_normaliser(1 + count_table(s, t, omega))


def without_the_labels_prior(s, t, omega):
    table = 1 + count_table(s, t, omega)
    return betaln(table[1::2], table[2::2]).sum()


def never_clears(s, t, omega, i):
    trial, scores = t.copy(), []
    for mu in range(len(t)):
        trial[mu, i] = 1
        scores.append(unchecked_score(s, trial, omega))
    return np.exp(scores - logsumexp(scores))


def chances(s, t, omega, i):
    scores = np.zeros(len(t))
    for mu in range(len(t)):
        trial = t.copy()
        trial[:, i] = 0
        trial[mu, i] = 1
        scores[mu] = log_marginal(s, trial, omega)
    return list(np.exp(scores - logsumexp(scores)))


_NORMALISE = "np.exp(scores - logsumexp(scores))"
RIGHT = {"log_bayes_factor": [bayes_factor], "where_it_belongs": [chances]}
SLIPS = {
    "log_bayes_factor": {
        "takes the logarithm last": without_logarithms,
        "is upside down": lambda *counts: -bayes_factor(*counts),
        "uses base ten": lambda *counts: bayes_factor(*counts) / np.log(10),
    },
    "where_it_belongs": {
        "underflows": slip(chances, _NORMALISE, "np.exp(scores) / np.exp(scores).sum()"),
        "changes t": slip(chances, "t.copy()", "t"),
        "assumes three ensembles": slip(chances, "len(t)", "3"),
    },
}
WRONG = {
    "log_bayes_factor": {
        "counts the prior twice": slip(bayes_factor, "a + c, b + d", "a + c + 1, b + d + 1"),
        "pools the wrong counts": slip(bayes_factor, "a + c, b + d", "a + b, c + d"),
        "is one out in the total": slip(bayes_factor, "no + 2", "no + 1"),
    },
    "where_it_belongs": {
        "normalises the logarithms": slip(chances, _NORMALISE, "scores / scores.sum()"),
        "does not normalise": slip(chances, "logsumexp", "max"),
        "picks the best": slip(chances, _NORMALISE, "scores == scores.max()"),
        "hardens the others too": slip(chances, "t.copy()", "t.round()"),
    },
}
_FACTOR, _CHANCES = (SLIPS[name] | WRONG[name] for name in ("log_bayes_factor", "where_it_belongs"))
_APART, _POOLED = "coin(a, b) + coin(c, d)", "coin(a + c, b + d)"
EXPLAINED = {
    "log_bayes_factor": [
        (_FACTOR["is upside down"], "two rates is the numerator"),
        (with_each_term(betaln), "The prior is missing. "),
        (slip(bayes_factor, _POOLED, "betaln(a + c, b + d)"), "missing from the model with one"),
        (_FACTOR["counts the prior twice"], "the prior twice"),
        (_FACTOR["pools the wrong counts"], "active to active"),
        (slip(bayes_factor, _POOLED, f"({_APART})"), "a single integral"),
        (slip(bayes_factor, _POOLED, "0"), "only the model with two rates"),
        (slip(bayes_factor, _APART, "np.logaddexp(coin(a, b), coin(c, d))"), "so these multiply"),
        (slip(bayes_factor, _APART, "coin(a, b) * coin(c, d)"), "multiplied the two"),
        (slip(bayes_factor, f"{_APART} -", f"({_APART}) /"), "divided one logarithm"),
        (with_each_term(lambda yes, no: beta(1 + yes, 1 + no)), "$B$ itself"),
        (_FACTOR["is one out in the total"], "one too small"),
        (with_each_term(lambda yes, no: betaln(1 + yes, 1 + yes + no)), "only the silent"),
        (with_each_term(in_any_order), "binomial coefficients"),
        (with_each_term(best_fit), "best rates"),
    ],
    "where_it_belongs": [
        (slip(chances, _NORMALISE, "scores"), "Those are the log marginals"),
        (slip(chances, _NORMALISE, "scores - logsumexp(scores)"), "logarithms of the probab"),
        (_CHANCES["normalises the logarithms"], "take exponentials first"),
        (slip(chances, _NORMALISE, "np.exp(scores)"), "Divide each score by the total"),
        (_CHANCES["does not normalise"], "relative to the best state"),
        (_CHANCES["picks the best"], "still possible"),
        (slip(chances, "= log_marginal", "= -log_marginal"), "The sign is wrong"),
        (lambda s, t, omega, i: t[:, i], "current weights"),
        (slip(chances, "(s, trial, omega)", "(s, t, omega)"), "the same score"),
        (slip(never_clears, "trial[mu, i] = 1", "trial = t.copy(); trial[mu, i] = 1"), "to 0"),
        (never_clears, "stayed 1"),
        (_CHANCES["hardens the others too"], "Change only column"),
        (slip(chances, "log_marginal", "without_the_labels_prior"), "prior of the labels"),
        (_CHANCES["underflows"], "underflow"),
    ],
}
