import numpy as np
from scipy.optimize import linear_sum_assignment

from answers import slip


def intervals(draws):
    shares = [row / row.sum() if row.any() else row for row in draws]
    return np.percentile(shares, [5, 95], axis=0)


def shares_of_the_ends(draws):
    ends = np.percentile(draws, [5, 95], axis=0)
    return ends / ends.sum(axis=1, keepdims=True)


def aligned(first, second):
    order = linear_sum_assignment(-first @ second.T)[1]
    return second[order]


def greedy(first, second):
    left, rows = list(second), []
    for row in first:
        rows.append(left.pop(np.argmax([row @ other for other in left])))
    return np.array(rows)


RIGHT = {"share_intervals": [intervals], "align_chains": [aligned]}
SLIPS = {
    "share_intervals": {
        "divides by zero": slip(intervals, " if row.any() else row", ""),
        "leaves out empty draws": slip(
            intervals, "if row.any() else row for row in draws", "for row in draws if row.any()"
        ),
        "gives an 80% interval": slip(intervals, "[5, 95]", "[10, 90]"),
        "gives the upper ends first": slip(intervals, "[5, 95]", "[95, 5]"),
    },
    "align_chains": {
        "returns the order": slip(aligned, "return second[order]", "return order"),
        "reorders in place": slip(
            aligned, "return second[order]", "second[:] = second[order]; return second"
        ),
    },
}
WRONG = {
    "share_intervals": {
        "takes the quantiles first": shares_of_the_ends,
        "forgets the shares": slip(intervals, "percentile(shares", "percentile(draws"),
    },
    "align_chains": {
        "uses a row twice": lambda first, second: second[(first @ second.T).argmax(axis=1)],
        "inverts the order": slip(aligned, "second[order]", "second[np.argsort(order)]"),
        "chooses one row at a time": greedy,
        "finds the worst order": slip(aligned, "-first", "first"),
    },
}
EXPLAINED = {
    "share_intervals": [
        (shares_of_the_ends, "quantiles afterwards"),
        (WRONG["share_intervals"]["forgets the shares"], "of the loadings"),
        (SLIPS["share_intervals"]["leaves out empty draws"], "Keep the draws"),
    ],
    "align_chains": [
        (WRONG["align_chains"]["uses a row twice"], "more than once"),
        (WRONG["align_chains"]["inverts the order"], "turns `first`"),
        (greedy, "one row at a time"),
    ],
}
