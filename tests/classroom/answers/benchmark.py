import numpy as np

from answers import slip


def error(claimed, correct):
    bins = np.digitize(claimed, np.linspace(0, 1, 11)[1:-1])
    gaps, sizes = [], []
    for b in np.unique(bins):
        gaps.append(abs(claimed[bins == b].mean() - correct[bins == b].mean()))
        sizes.append((bins == b).sum())
    return np.average(gaps, weights=sizes)


RIGHT = {"calibration_error": [error]}
SLIPS = {
    "calibration_error": {
        "has nine bins": slip(error, "11", "10"),
        "gives 1 its own bin": slip(error, "[1:-1]", "[1:]"),
        "drops claims of 1": lambda p, correct: error(p[p < 1], correct[p < 1]),
        "drops claims of 0": lambda p, correct: error(p[p > 0], correct[p > 0]),
    },
}
WRONG = {
    "calibration_error": {
        "weighs the bins alike": slip(error, ", weights=sizes", ""),
        "lets the bins cancel": slip(error, "abs(", "("),
        "uses no bins": lambda claimed, correct: np.abs(claimed - correct).mean(),
        "uses one bin": lambda claimed, correct: abs(claimed.mean() - correct.mean()),
        "uses the bin's centre": slip(error, "claimed[bins == b].mean()", "(b + 0.5) / 10"),
    },
}
EXPLAINED = {
    "calibration_error": [
        (WRONG["calibration_error"]["weighs the bins alike"], "count equally"),
        (WRONG["calibration_error"]["lets the bins cancel"], "opposite sign"),
        (WRONG["calibration_error"]["uses no bins"], "its own outcome"),
        (WRONG["calibration_error"]["uses one bin"], "all the claims together"),
        (WRONG["calibration_error"]["uses the bin's centre"], "interval's centre"),
    ],
}
