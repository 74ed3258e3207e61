import numpy as np

from answers import slip


def driven(members, active):
    each = members[:, :, None] * active[:, None, :]
    return 1 - np.prod(1 - each, axis=0)


def match(first, second):
    def best(group, others):
        return max(len(group & other) / len(group | other) for other in others)

    there, back = [best(g, second) for g in first], [best(g, first) for g in second]
    return np.mean(there + back)


def summed(log_votes, rate):
    log_v = log_votes.sum(axis=0)
    off, on = np.log(1 - rate), np.log(rate) + log_v
    larger = np.maximum(off, on)
    brackets = larger + np.log(np.exp(off - larger) + np.exp(on - larger))
    return brackets.sum()


def overflowing(log_votes, rate):
    with np.errstate(over="ignore"):
        return np.log(1 - rate + rate * np.exp(log_votes.sum(axis=0))).sum()


_LOG_V = "log_votes.sum(axis=0)"
_OR = "1 - np.prod(1 - each, axis=0)"
RIGHT = {
    "driven_frames": [driven, lambda members, active: members.T @ active],
    "my_best_match": [match],
    "events_summed_out": [summed],
}
SLIPS = {
    "driven_frames": {
        "is transposed": lambda members, active: active.T @ members,
    },
    "my_best_match": {
        "averages two means": slip(match, "there + back", "[np.mean(there), np.mean(back)]"),
    },
    "events_summed_out": {
        "overflows": overflowing,
        "averages the frames": slip(summed, "brackets.sum()", "brackets.mean()"),
        "uses base 10": slip(summed, "brackets.sum()", "brackets.sum() / np.log(10)"),
    },
}
WRONG = {
    "driven_frames": {
        "counts the ensembles": slip(driven, _OR, "each.sum(axis=0)"),
        "wants exactly one": slip(driven, _OR, "each.sum(axis=0) == 1"),
        "wants them all": slip(driven, _OR, "each.all(axis=0)"),
        "is inverted": slip(driven, "1 - np.prod", "np.prod"),
    },
    "my_best_match": {
        "looks one way": slip(match, "there + back", "there"),
        "looks the other way": slip(match, "there + back", "back"),
        "divides by one group": slip(match, "len(group | other)", "len(group)"),
        "uses Dice's index": slip(match, "len(group | other)", "(len(group) + len(other)) * 2"),
        "takes the worst match": slip(match, "max(", "min("),
    },
    "events_summed_out": {
        "keeps the best events": slip(summed, "brackets.sum()", "larger.sum()"),
        "gives each member its own events": slip(summed, _LOG_V, "log_votes"),
        "adds the votes": slip(summed, _LOG_V, "np.log(np.exp(log_votes).sum(axis=0))"),
        "forgets the prior of off": slip(summed, "np.log(1 - rate)", "0"),
        "swaps on and off": lambda log_votes, rate: summed(log_votes, 1 - rate),
        "averages the logarithms": lambda log_votes, rate: rate * log_votes.sum(),
        "adds the brackets": slip(summed, "brackets.sum()", "np.logaddexp.reduce(brackets)"),
    },
}
_SUMMED = WRONG["events_summed_out"]
EXPLAINED = {
    "events_summed_out": [
        (_SUMMED["keeps the best events"], "only the best choice"),
        (_SUMMED["gives each member its own events"], "share their events"),
        (_SUMMED["adds the votes"], "added the members' votes"),
        (_SUMMED["forgets the prior of off"], "and not 1"),
        (_SUMMED["swaps on and off"], "swapped on and off"),
        (_SUMMED["averages the logarithms"], "take the logarithm afterwards"),
        (_SUMMED["adds the brackets"], "added the frames' brackets"),
    ],
}
