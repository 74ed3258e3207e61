"""From the measures of many networks to means, intervals and verdicts."""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import pandas as pd
from scipy import stats

from ensembles.replication.claims import VERDICTS, Claim, verdict

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean over networks, and half the width of its 95% confidence interval."""

    mean: float
    margin: float

    @property
    def ends(self) -> tuple[float, float]:
        return self.mean - self.margin, self.mean + self.margin

    def __str__(self) -> str:
        # A third decimal, where two would show a real interval as 0.00.
        decimals = 3 if 0 < self.margin < 0.005 else 2
        return f"{self.mean:z.{decimals}f} ± {self.margin:.{decimals}f}"


class Judgement(NamedTuple):
    """The verdict on the means, and the others that values inside their intervals would give."""

    verdict: str
    could_be: tuple[str, ...]

    def __str__(self) -> str:
        if not self.could_be:
            return self.verdict
        return f"{self.verdict} (borderline: could be {' or '.join(self.could_be)})"


def estimate(values: pd.Series) -> Estimate:
    """Return the mean of one value from each network, with Student's interval."""
    if len(values) < 2:
        raise ValueError("An interval needs at least two networks; give more seeds.")
    critical = stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1)
    return Estimate(float(values.mean()), float(critical * values.sem()))


def judge_networks(claim: Claim, measures: pd.DataFrame) -> Judgement:
    """Judge a claim on a table that has a row of measures for each network."""
    estimates = {name: estimate(measures[name]) for name in claim.measures}
    found = verdict(claim, {name: value.mean for name, value in estimates.items()})
    # Each criterion only rises or only falls with a measure, so the ends give its extremes.
    corners = product(*(value.ends for value in estimates.values()))
    possible = {verdict(claim, dict(zip(estimates, ends, strict=True))) for ends in corners}
    return Judgement(found, tuple(word for word in VERDICTS if word in possible - {found}))


def table_of_claims(claims: Mapping[int, Claim], measures: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each measure of each claim in each `arm` of a table of networks."""
    rows = []
    for (number, claim), (arm, networks) in product(
        claims.items(), measures.groupby("arm", sort=False)
    ):
        judged = judge_networks(claim, networks)
        alone = [verdict(claim, network) for network in networks.to_dict("records")]
        about = {"claim": number, "statement": claim.statement, "arm": arm}
        about |= {"verdict": judged.verdict, "could_be": " or ".join(judged.could_be)}
        counts = {"n_networks": len(alone), "n_reproduced": alone.count("reproduced")}
        for name, meaning in claim.measures.items():
            value = estimate(networks[name])
            numbers = dict(zip(("mean", "low", "high"), (value.mean, *value.ends), strict=True))
            rows.append(about | {"measure": meaning} | numbers | counts)
    return pd.DataFrame(rows)
