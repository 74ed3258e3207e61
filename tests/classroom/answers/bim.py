import numpy as np
from scipy.special import beta, betaln, expit, gammaln

from answers import slip


def tables(n, alpha):
    return np.sum(alpha / (alpha + np.arange(n)))


def chance(hats, x, y):
    def log_b(a, b):
        return gammaln(a) + gammaln(b) - gammaln(a + b)

    def score(table):
        return sum(log_b(a, b) for a, b in table.reshape(3, 2))

    on, off = score(hats + [1, 0, x, y, 0, 0]), score(hats + [0, 1, 0, 0, x, y])
    return 1 / (1 + np.exp(off - on))


def chance_without_logarithms(hats, x, y):
    on = hats[0] * beta(hats[2] + x, hats[3] + y) / beta(hats[2], hats[3])
    off = hats[1] * beta(hats[4] + x, hats[5] + y) / beta(hats[4], hats[5])
    return on / (on + off)


def chance_with_known_rates(hats, x, y):
    active, silent = np.log(hats[2::2]), np.log(hats[3::2])
    on, off = np.log(hats[:2]) + x * active + y * silent - (x + y) * np.logaddexp(active, silent)
    return 1 / (1 + np.exp(off - on))


def chance_by_factors(hats, x, y):
    after, before = betaln(hats[2::2] + x, hats[3::2] + y), betaln(hats[2::2], hats[3::2])
    on, off = np.log(hats[:2]) + after - before
    return expit(on - off)


RIGHT = {
    "expected_tables": [tables, lambda n, a: sum(a / (a + m - 1) for m in range(1, n + 1))],
    "chance_on": [chance, chance_by_factors],
}
SLIPS = {
    "expected_tables": {
        "counts the newcomer as seated": slip(tables, "arange(n)", "arange(1, n + 1)"),
        "seats one too many": slip(tables, "arange(n)", "arange(n + 1)"),
        "forgets the first table": slip(tables, "arange(n)", "arange(1, n)"),
    },
    "chance_on": {
        "underflows": chance_without_logarithms,
        "gives the chance of off": slip(chance, "off - on", "on - off"),
        "swaps active and silent": lambda hats, x, y: chance(hats, y, x),
        "adds the prior again": lambda hats, x, y: chance(hats + 1, x, y),
        "overflows in the odds": slip(
            chance, "1 / (1 + np.exp(off - on))", "np.exp(on - off) / (1 + np.exp(on - off))"
        ),
    },
}
WRONG = {
    "expected_tables": {
        "uses the approximation": lambda n, alpha: alpha * np.log(1 + n / alpha),
        "rounds": lambda n, alpha: round(tables(n, alpha)),
    },
    "chance_on": {
        "plugs in the mean rates": chance_with_known_rates,
        "forgets the frame itself": slip(chance, "table.reshape(3, 2)", "table.reshape(3, 2)[1:]"),
    },
}
EXPLAINED = {
    "expected_tables": [
        (slip(tables, "sum(alpha /", "sum(np.arange(n) /"), "joining an occupied table"),
        (lambda n, alpha: alpha / (alpha + n - 1), "last customer's chance"),
        (lambda n, alpha: n * alpha / (alpha + n - 1), "the same chance"),
        (lambda n, alpha: n * alpha / (alpha + n), "already seated"),
        (slip(tables, "sum(alpha /", "sum(1 /"), "and not 1"),
        (lambda n, alpha: alpha * np.log(n), "only approximates"),
        (WRONG["expected_tables"]["uses the approximation"], "log(1 + n / alpha_new)"),
        (WRONG["expected_tables"]["rounds"], "need not be a whole number"),
    ],
    "chance_on": [
        (WRONG["chance_on"]["forgets the frame itself"], "prior term is missing"),
        (slip(chance_by_factors, "np.log(", "-np.log("), "prior term is inverted"),
        (lambda hats, x, y: hats[0] / (hats[0] + hats[1]), "prior chance of on"),
        (slip(chance_by_factors, " - before", ""), "do not cancel"),
        (slip(chance_by_factors, "after - before", "before - after"), "functions are inverted"),
        (chance_with_known_rates, "posterior mean"),
        (slip(chance_by_factors, "expit(on - off)", "on - off"), "logarithm of the odds"),
        (slip(chance_by_factors, "expit(", "np.exp("), "sum of both scores"),
    ],
}
