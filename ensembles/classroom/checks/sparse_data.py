"""Self-checks for the chapter ``sparse_data``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns
from ensembles.similarity import best_match, jaccard

driven_frames = SelfCheck(
    "driven_frames",
    hint="Say in words when the product in equation (12.1) is 0. What should $v$ be for a neuron "
    "with two active ensembles, and for one with none?",
)


def _expect_driven(answer: Callable, members: np.ndarray, active: np.ndarray) -> None:
    expect_returns(answer, [members, active], (members[:, :, None] & active[:, None]).any(axis=0))


@driven_frames.part(points=2)
def ensembles_that_overlap(answer: Callable, rng: Generator) -> None:
    for n_ensembles, n_neurons, n_frames in [(2, 4, 3), (5, 15, 30)]:
        members, active = (rng.random((n_ensembles, n)) < 0.5 for n in (n_neurons, n_frames))
        _expect_driven(answer, members, active)


@driven_frames.part()
def ensembles_that_share_no_neuron(answer: Callable, rng: Generator) -> None:
    for n_ensembles, n_neurons, n_frames in [(2, 4, 3), (4, 12, 12)]:
        members = np.arange(n_ensembles)[:, None] == rng.permutation(n_neurons) % (n_ensembles + 1)
        _expect_driven(answer, members, rng.random((n_ensembles, n_frames)) < 0.5)


my_best_match = SelfCheck(
    "my_best_match",
    hint="Your score should not change if the two lists swap places. If one list is longer, how "
    "many numbers should go into the mean?",
)


def _expect_best_match(answer: Callable, rng: Generator, *lengths: int) -> None:
    lists = [
        [set(rng.permutation(12)[: rng.integers(2, 8)].tolist()) for _ in range(length)]
        for length in lengths
    ]
    two_means = np.mean([jaccard(*lists).max(axis=axis).mean() for axis in (0, 1)])
    slips = {"Take one mean over the groups of both lists, and not two means.": two_means}
    expect_returns(answer, lists, best_match(*lists), slips=slips)


@my_best_match.part(points=3)
def several_groups(answer: Callable, rng: Generator) -> None:
    for lengths in [(1, 2), (2, 1), (3, 3), (2, 6), (7, 3)]:
        _expect_best_match(answer, rng, *lengths)


@my_best_match.part()
def one_group_each(answer: Callable, rng: Generator) -> None:
    for _ in range(6):
        _expect_best_match(answer, rng, 1, 1)


events_summed_out = SelfCheck(
    "events_summed_out",
    hint="Try the chapter's group of three neurons in two frames, whose Bayes factor is 4.655. "
    "Which numbers are multiplied there, and which are added?",
)


def _expect_summed_out(answer: Callable, log_votes: np.ndarray, rate: float) -> None:
    log_v, off, on = log_votes.sum(axis=0), np.log1p(-rate), np.log(rate)
    brackets = np.logaddexp(off, on + log_v)
    wanted = brackets.sum()
    slips = {
        "Use the natural logarithm, so that the result is in nats.": wanted / np.log(10),
        "Add the frames' logarithms, and do not average them.": brackets.mean(),
    }
    mistakes = {
        "You kept only the best choice of events. Add the terms for off and on in each frame, "
        "so that every choice counts.": np.maximum(off, on + log_v).sum(),
        "You gave each member its own events. The members share their events, so multiply their "
        "votes before you make the bracket.": np.logaddexp(off, on + log_votes).sum(),
        "You added the members' votes. They multiply, so their logarithms add.": (
            np.logaddexp(off, on + logsumexp(log_votes, axis=0)).sum()
        ),
        "A frame with no event has the prior chance $1 - p$, and not 1.": (
            np.logaddexp(0, on + log_v).sum()
        ),
        "You swapped on and off. The votes count only if there is an event, which has the chance "
        "$p$.": np.logaddexp(on, off + log_v).sum(),
        "You averaged the logarithms over off and on. Average the likelihood ratios, and take "
        "the logarithm afterwards.": rate * log_v.sum(),
        "You added the frames' brackets. They multiply, so their logarithms add.": (
            logsumexp(brackets)
        ),
    }
    expect_returns(answer, [log_votes, rate], wanted, slips=slips, mistakes=mistakes)


@events_summed_out.part(points=3)
def a_few_members(answer: Callable, rng: Generator) -> None:
    for shape in [(3, 2), (2, 5), (6, 40)]:
        _expect_summed_out(answer, rng.normal(0.3, 1, shape), rng.uniform(0.05, 0.3))


@events_summed_out.part()
def hundreds_of_members(answer: Callable, rng: Generator) -> None:
    log_votes = rng.normal(-0.5, 0.5, (400, 30))
    log_votes[:, rng.choice(30, 3, replace=False)] += 4
    _expect_summed_out(answer, log_votes, rng.uniform(0.05, 0.3))
