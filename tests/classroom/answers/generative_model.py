import numpy as np
from scipy import stats

from answers import slip


def rates(counts):
    size = counts[0]
    n = (size + 1) / (size.sum() + len(size))
    coins = [(counts[row] + 1) / (counts[row] + counts[row + 1] + 2) for row in (1, 3, 5)]
    return [n, *coins]


def rates_by_scipy(counts):
    counts += 1
    return np.vstack([stats.dirichlet.mean(counts[0]), stats.beta.mean(counts[1::2], counts[2::2])])


def correlation(p, on, off):
    m = p * on + (1 - p) * off
    both = p * on**2 + (1 - p) * off**2
    return (both - m * m) / (m - m * m)


RIGHT = {"mean_rates": [rates, rates_by_scipy], "member_correlation": [correlation]}
SLIPS = {
    "mean_rates": {
        "treats the die as a coin": slip(rates, "len(size)", "2"),
        "gives the die three faces": slip(rates, "len(size)", "3"),
        "gives the die no prior": slip(rates, "n = (size + 1) /", "n = size / size.sum() + 0 *"),
        "swaps the two rates": slip(rates, "(1, 3, 5)", "(1, 5, 3)"),
    },
    "member_correlation": {
        "returns the covariance": slip(correlation, " / (m - m * m)", ""),
    },
}
WRONG = {
    "mean_rates": {
        "raw fractions": slip(rates_by_scipy, "counts += 1", "pass"),
        "adds 1 below": slip(rates, "+ 2)", "+ 1)"),
        "rounds soft counts": slip(rates_by_scipy, "counts += 1", "counts = counts.round() + 1"),
    },
    "member_correlation": {
        "takes them as independent": slip(correlation, "p * on**2 + (1 - p) * off**2", "m * m"),
        "forgets the off frames": slip(correlation, " + (1 - p) * off**2", ""),
        "squares p too": slip(correlation, "p * on**2", "(p * on) ** 2"),
        "swaps on and off": lambda p, on, off: correlation(p, off, on),
        "signs the result": lambda p, on, off: np.sign(on - off) * correlation(p, on, off),
    },
}
_RATES, _CORRELATION = (SLIPS[name] | WRONG[name] for name in ("mean_rates", "member_correlation"))
_BOTH = "p * on**2 + (1 - p) * off**2"
_DENOMINATOR = "(counts[row] + counts[row + 1] + 2)"
_ALL_FOUR = f"({_DENOMINATOR} if row == 1 else counts[3:].sum(axis=0) + 4)"
EXPLAINED = {
    "mean_rates": [
        (_RATES["adds 1 below"], "the denominator grows by 2"),
        (slip(rates, " + 2)", ")"), "only to the numerator"),
        (slip(rates, "(counts[row] + 1) /", "counts[row] /"), "only to the denominator"),
        (slip(rates, "(counts[row] + 1) /", "(counts[row + 1] + 1) /"), "1 minus the rates"),
        (slip(rates, _DENOMINATOR, "(counts[row + 1] + 1)"), "by the other"),
        (slip(rates, _DENOMINATOR, _ALL_FOUR), "all four counts"),
        (_RATES["gives the die no prior"], "1 to every size"),
        (_RATES["treats the die as a coin"], "you added 2 to the total size"),
        (slip(rates, "len(size)", "1"), "you added 1 to the total size"),
    ],
    "member_correlation": [
        (_CORRELATION["takes them as independent"], "independent only once we know"),
        (_CORRELATION["forgets the off frames"], "the frames in which the ensemble is off"),
        (lambda p, on, off: correlation(p, on, 0), "left out `lambda_0`"),
        (_CORRELATION["squares p too"], "squared `p`. "),
        (slip(correlation, _BOTH, "(p * on) ** 2 + ((1 - p) * off) ** 2"), "`p` and `1 - p`"),
        (_CORRELATION["swaps on and off"], "exchanged on and off"),
        (_CORRELATION["signs the result"], "never negative"),
        (slip(correlation, "(both - m * m)", "both"), "did not subtract"),
    ],
}
