import math

import numpy as np

from answers import slip


def matrix(w, q):
    t = np.zeros_like(q)
    for x, y in np.ndindex(q.shape):
        if x != y and q[x, y] > 0:
            t[x, y] = q[x, y] * min(1, w[y] * q[y, x] / (w[x] * q[x, y]))
    for x in range(len(w)):
        t[x, x] = 1 - t[x].sum()
    return t


def matrix_through_nan(w, q):
    t = q * np.nan_to_num(np.minimum(1, w * q.T / (w[:, None] * q)))
    return t + np.diag(1 - t.sum(axis=1))


def walk(log_target, start, sigma, n_steps, rng):
    x, chain = start, []
    while len(chain) < n_steps:
        y = x * math.exp(rng.normal(0, sigma))
        if rng.uniform() < np.exp(log_target(y) - log_target(x)) * y / x:
            x = y
        chain += [x]
    return chain


def walk_in_logarithms(log_target, start, sigma, n_steps, rng):
    slack, kicks = rng.exponential(size=n_steps), sigma * rng.standard_normal(n_steps)
    u, here, chain = np.log(start), log_target(start) + np.log(start), np.empty(n_steps)
    for k in range(n_steps):
        there = log_target(np.exp(u + kicks[k])) + u + kicks[k]
        if here - there < slack[k]:
            u, here = u + kicks[k], there
        chain[k] = u
    return np.exp(chain)


def walk_that_draws_only_when_it_must(log_target, start, sigma, n_steps, rng):
    chain = [start]
    for _ in range(n_steps):
        x, y = chain[-1], rng.lognormal(math.log(chain[-1]), sigma)
        gain = log_target(y) - log_target(x) + math.log(y) - math.log(x)
        chain.append(y if gain >= 0 or 1 - rng.random() <= math.exp(gain) else x)
    return np.array(chain[1:])


_RATIO, _STEP = "w[y] * q[y, x] / (w[x] * q[x, y])", "x * math.exp(rng.normal(0, sigma))"
_TARGETS = "np.exp(log_target(y) - log_target(x))"


def additive_walk(log_target, start, sigma, n_steps, rng):
    """A right sampler, but not the one asked for."""
    x, chain = start, []
    for _ in range(n_steps):
        y = x + sigma * rng.normal()
        x = y if y > 0 and np.log(rng.random()) < log_target(y) - log_target(x) else x
        chain.append(x)
    return chain


RIGHT = {
    "transition_matrix": [matrix, matrix_through_nan],
    "positive_walk": [walk, walk_in_logarithms, walk_that_draws_only_when_it_must],
}
SLIPS = {
    "transition_matrix": {
        "loses the refusals": slip(matrix, "1 - t[x].sum()", "q[x, x]"),
        "is transposed": slip(matrix, "return t", "return t.T"),
        "divides by zero": slip(matrix_through_nan, "np.nan_to_num", ""),
        "accepts with no way back": slip(matrix, "* q[y, x]", "* (q[y, x] or q[x, y])"),
    },
    "positive_walk": {
        "records accepted moves only": slip(walk, "chain += [x]", "chain += [x] * (x == y)"),
        "returns a short chain": lambda *given: list(dict.fromkeys(walk(*given))),
        "records the proposals": slip(walk, "+= [x]", "+= [y]"),
        "ignores sigma": slip(walk, "normal(0, sigma)", "normal()"),
        "takes sigma for a variance": slip(walk, "(0, sigma)", "(0, sigma**0.5)"),
        "steps uniformly": slip(walk, "normal(0, sigma)", "uniform(-sigma, sigma)"),
        "includes start": slip(walk, "start, []", "start, [start]"),
        "includes start as well": slip(walk, "return chain", "return [start, *chain]"),
        "includes start, in logarithms": slip(
            walk_in_logarithms, "np.exp(chain)", "np.exp(np.r_[np.log(start), chain[:-1]])"
        ),
        "ignores start": slip(walk, "start, []", "1.0, []"),
        "underflows": slip(walk, _TARGETS, "np.exp(log_target(y)) / np.exp(log_target(x))"),
        "ignores rng": slip(
            walk, "    x, chain", "    rng = np.random.default_rng(3)\n    x, chain"
        ),
    },
}
WRONG = {
    "transition_matrix": {
        "has no proposal ratio": slip(matrix, _RATIO, "w[y] / w[x]"),
        "inverts the proposal ratio": slip(matrix, _RATIO, "w[y] * q[x, y] / (w[x] * q[y, x])"),
        "forgets to propose": slip(matrix, "q[x, y] * min", "min"),
    },
    "positive_walk": {
        "has no proposal ratio": slip(walk, " * y / x", ""),
        "inverts the proposal ratio": slip(walk, "y / x", "x / y"),
        "walks additively": additive_walk,
        "always proposes from start": slip(walk, _STEP, _STEP.replace("x *", "start *")),
        "only climbs": slip(walk, "rng.uniform()", "1"),
    },
}
_MATRIX, _WALK = (WRONG[name] | SLIPS[name] for name in ("transition_matrix", "positive_walk"))
EXPLAINED = {
    "transition_matrix": [
        (_MATRIX["has no proposal ratio"], "The Hastings ratio is missing"),
        (_MATRIX["inverts the proposal ratio"], "The Hastings ratio is upside down"),
        (_MATRIX["forgets to propose"], "multiply by the forward chance"),
        (_MATRIX["loses the refusals"], "After a refusal"),
        (_MATRIX["accepts with no way back"], "reverse chance is 0"),
        (slip(matrix, _RATIO, "w[x] * q[y, x] / (w[y] * q[x, y])"), "target ratio is upside down"),
        (slip(matrix, _RATIO, f"1 / ({_RATIO})"), "Both ratios are upside down"),
        (slip(matrix, _RATIO, "q[y, x] / q[x, y]"), "The target ratio is missing"),
        (slip(matrix, "min(1, ", "("), "cannot be above 1"),
        (slip(matrix, "q[x, y] * min", "q[y, x] * min"), "You multiply by the reverse chance"),
        (slip(matrix, f"{_RATIO})", "w[y] / w[x]) * q[y, x] / q[x, y]"), "after you multiply"),
        (
            slip(matrix_through_nan, "w * q.T / (w[:, None] * q)))", "w / w[:, None]))"),
            "must be accepted less often",
        ),
    ],
    "positive_walk": [
        (_WALK["has no proposal ratio"], "the Hastings ratio is missing"),
        (_WALK["inverts the proposal ratio"], "the Hastings ratio is upside down"),
        (slip(walk, _TARGETS, "np.exp(log_target(x) - log_target(y))"), "far less probable"),
        (slip(walk, _TARGETS, "log_target(y) / (log_target(x) or -1)"), "minus `log_target`"),
    ],
}
