from answers import slip


def last_to_pass(p_values, rate):
    ranked = enumerate(sorted(p_values), start=1)
    passing = [rank for rank, p in ranked if p <= rate * rank / len(p_values)]
    return max(passing, default=0)


def first_to_miss(p_values, rate):
    ranked = enumerate(sorted(p_values), start=1)
    missing = [rank for rank, p in ranked if p > rate * rank / len(p_values)]
    return min(missing, default=len(p_values) + 1) - 1


RIGHT = {"count_discoveries": [last_to_pass]}
SLIPS = {"count_discoveries": {"needs one to pass": slip(last_to_pass, ", default=0", "")}}
WRONG = {
    "count_discoveries": {
        "does not correct": slip(last_to_pass, " * rank / len(p_values)", ""),
        "gives all the strictest limit": slip(last_to_pass, " * rank /", " /"),
        "does not sort": slip(last_to_pass, "sorted(p_values)", "p_values"),
        "counts only those that pass": slip(
            last_to_pass, "max(passing, default=0)", "len(passing)"
        ),
    },
}
EXPLAINED = {
    "count_discoveries": [
        (WRONG["count_discoveries"]["does not correct"], "with `rate` itself"),
        (WRONG["count_discoveries"]["gives all the strictest limit"], "the limit `rate / n`"),
        (WRONG["count_discoveries"]["does not sort"], "do not sort"),
        (WRONG["count_discoveries"]["counts only those that pass"], "meet their own limits"),
        (first_to_miss, "stop at the first"),
    ],
}
