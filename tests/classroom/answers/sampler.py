import numpy as np
from scipy.special import betaln, gammaln

from answers import slip
from ensembles import log_marginal
from ensembles.model import count_table


def counts_after(counts, d, trace, omega):
    new = counts.copy()
    new[0] += d
    pairs = [(w, s) for w in (omega, 1 - omega) for s in (trace, 1 - trace)]
    for row, (w, s) in enumerate(pairs, start=3):
        new[row] += d * (w * s).sum(axis=1)
    return new


def move(s, t, omega, i, alpha_t, choose, decide):
    q = (t.sum(axis=1) - t[:, i]) / (t.shape[1] - 1)
    goal = int((np.cumsum(q) <= choose).sum())
    new = t.copy()
    new[:, i] = (t[:, i] + alpha_t * np.eye(len(t))[goal]) / (1 + alpha_t)
    home = np.argmax(t[:, i])
    target = np.exp(log_marginal(s, new, omega) - log_marginal(s, t, omega))
    return new[:, i] if decide < min(1, target * q[home] / q[goal]) else t[:, i]


def move_by_counts(s, t, omega, i, alpha_t, choose, decide):
    def score(weights):
        table = 1 + count_table(s, weights, omega)
        return gammaln(table[0]).sum() + betaln(table[3::2], table[4::2]).sum()

    others = np.delete(t, i, axis=1).sum(axis=1)
    goal = np.searchsorted(others.cumsum(), choose * others.sum())
    new = t.copy()
    new[goal, i] += alpha_t
    new[:, i] /= new[:, i].sum()
    gain = score(new) - score(t) + np.log(others[t[:, i].argmax()] / others[goal])
    return (new if np.log(decide) < gain else t)[:, i]


def r_hat(traces):
    length = len(traces[0])
    w = np.mean([np.var(row, ddof=1) for row in traces])
    v = np.var([np.mean(row) for row in traces], ddof=1)
    return (((length - 1) / length * w + v) / w) ** 0.5


_Q = "(t.sum(axis=1) - t[:, i]) / (t.shape[1] - 1)"
RIGHT = {
    "counts_after_move": [counts_after],
    "move_neuron": [move, move_by_counts],
    "r_hat": [r_hat],
}
SLIPS = {
    "counts_after_move": {
        "changes counts": slip(counts_after, "counts.copy()", "counts"),
        "forgets the size": slip(counts_after, "new[0] += d", "pass"),
        "changes on and off too": slip(counts_after, "new[0] += d", "new[:3] += d"),
        "swaps active and silent": slip(counts_after, "trace, 1 - trace", "1 - trace, trace"),
        "returns the change": slip(counts_after, "return new", "return new - counts"),
    },
    "move_neuron": {
        "counts the neuron itself": slip(move, _Q, "t.mean(axis=1)"),
        "divides by all the neurons": slip(move, "(t.shape[1] - 1)", "t.shape[1]"),
        "fixes the step": slip(move, "    goal =", "    alpha_t = 0.8\n    goal ="),
        "returns every neuron": slip(move, "return new[:, i]", "return new"),
    },
    "r_hat": {
        "has ddof 0 within": slip(r_hat, "row, ddof=1", "row"),
        "has ddof 0 between": slip(r_hat, "], ddof=1", "]"),
        "takes no root": slip(r_hat, " ** 0.5", ""),
        "takes L for the trials": slip(r_hat, "len(traces[0])", "len(traces)"),
    },
}
WRONG = {
    "counts_after_move": {
        "averages the frames": slip(counts_after, ".sum(", ".mean("),
        "takes omega as binary": slip(counts_after, "(w * s)", "(w.round() * s)"),
    },
    "move_neuron": {
        "has no proposal ratio": slip(move, " * q[home] / q[goal]", ""),
        "inverts the proposal ratio": slip(move, "q[home] / q[goal]", "q[goal] / q[home]"),
        "finds home after the move": slip(move, "argmax(t[:, i])", "argmax(new[:, i])"),
        "mixes logarithms and ratios": slip(
            move, "target * q[home] / q[goal]", "target * np.exp(q[home] / q[goal])"
        ),
        "always accepts": slip(move, "decide <", "0 <"),
        "changes t": slip(move, "t.copy()", "t"),
    },
    "r_hat": {
        "swaps the axes": lambda traces: r_hat(traces.T),
        "uses standard deviations": slip(r_hat, "np.var", "np.std"),
    },
}
_COUNTS, _MOVE, _R_HAT = (WRONG[name] | SLIPS[name] for name in RIGHT)
_NEW, _OLD = "log_marginal(s, new, omega)", "log_marginal(s, t, omega)"
_PRODUCT = "target * q[home] / q[goal]"
EXPLAINED = {
    "counts_after_move": [
        (_COUNTS["averages the frames"], "not a mean"),
        (_COUNTS["takes omega as binary"], "do not round"),
        (_COUNTS["forgets the size"], "You left this count as it was"),
        (_COUNTS["changes on and off too"], "Only `size` changes by `d` alone"),
        (slip(counts_after, "+=", "-="), "You subtract the change"),
        (slip(counts_after, "d * (w", "(w"), "Multiply by `d`"),
        (slip(counts_after, "(omega, 1 - omega)", "(1 - omega, omega)"), "swapped on and off"),
    ],
    "move_neuron": [
        (_MOVE["has no proposal ratio"], "The Hastings ratio is missing"),
        (_MOVE["inverts the proposal ratio"], "The Hastings ratio is upside down"),
        (_MOVE["finds home after the move"], "*before* the move"),
        (_MOVE["mixes logarithms and ratios"], "You add the Hastings ratio to a logarithm"),
        (_MOVE["always accepts"], "You accept every move"),
        (_MOVE["changes t"], "Propose in a copy"),
        (_MOVE["counts the neuron itself"], "only the *other* neurons"),
        (_MOVE["divides by all the neurons"], "add up to 1"),
        (slip(move, "q[home] / q[goal]", "t[home].sum() / t[goal].sum()"), "includes neuron `i`"),
        (slip(move, f"{_NEW} - {_OLD}", f"{_OLD} - {_NEW}"), "The target ratio is upside down"),
        (slip(move, _PRODUCT, f"1 / ({_PRODUCT})"), "Both ratios are upside down"),
        (slip(move, "target * q", "q"), "The target ratio is missing"),
        (slip(move, "np.exp", ""), "Take its exponential"),
        (slip(move, _PRODUCT, f"np.log({_PRODUCT})"), "the logarithm of `decide`"),
        (slip(move, f"np.exp({_NEW} - {_OLD})", f"{_NEW} / {_OLD}"), "divide two log marginals"),
        (slip(move, "decide <", "decide >"), "the wrong way round"),
        (
            slip(
                move, "alpha_t * np.eye(len(t))[goal]) / (1 + alpha_t)", "np.eye(len(t))[goal]) / 2"
            ),
            "not those of equations (5.3) and (5.4)",
        ),
        (slip(move_by_counts, "gammaln(table[0]).sum() + ", ""), "no size factor"),
        (slip(move_by_counts, "1 + count_table", "count_table"), "leaves out the prior"),
    ],
    "r_hat": [
        (_R_HAT["swaps the axes"], "You swapped the axes"),
        (_R_HAT["uses standard deviations"], "are variances"),
        (slip(r_hat, "in traces", "in traces.T"), "Your $L$ is right"),
        (slip(r_hat, "    return", "    v, w = w, v\n    return"), "upside down"),
    ],
}
