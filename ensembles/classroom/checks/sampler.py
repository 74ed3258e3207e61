"""Self-checks for the chapter ``sampler``."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from ensembles.classroom.checking import SelfCheck, note_slip
from ensembles.classroom.expectations import (
    call_without_harm,
    expect,
    expect_close,
    expect_returns,
    numbers,
)
from ensembles.model import count_table, log_marginal, log_normaliser

_ROWS = ("size", "on", "off", "on_active", "on_silent", "off_active", "off_silent")
_SILENT_FIRST = [0, 1, 2, 4, 3, 6, 5]
_OFF_FIRST = [0, 1, 2, 5, 6, 3, 4]


def _small_problems(rng: Generator) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, int]]:
    """Yield the activity, the weights, omega, and a neuron to move."""
    for n_ensembles in (3, 2, 4, 7):
        t = rng.dirichlet(np.ones(n_ensembles), 5).T
        yield rng.random((5, 12)) ** 2, t, rng.random((n_ensembles, 12)), int(rng.integers(5))


def _telling_problems(rng: Generator) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, int]]:
    """Yield problems with ensembles of unequal sizes, so that both ratios are far from 1."""
    for n_ensembles in (2, 3, 4) * 3:
        t = rng.dirichlet(np.full(n_ensembles, 0.7), 4).T
        omega = rng.beta(0.2, 0.2, (n_ensembles, 8 * n_ensembles)).clip(0.01, 0.99)
        labels = t.argmax(axis=0)
        labels[0] = rng.integers(n_ensembles)  # so that some moves raise the score
        yield omega[labels], t, omega, 0


counts_after_move = SelfCheck(
    "counts_after_move",
    hint="Write each of the seven counts as a sum. Which of them contain this neuron's weights at "
    "all, and what multiplies the weight in those that do?",
)


def _mistaken_changes(
    change: np.ndarray, d: np.ndarray, trace: np.ndarray, omega: np.ndarray
) -> dict[str, np.ndarray]:
    """Return, by its explanation, the change in the table that each usual mistake would give."""
    rounded = d * count_table(trace[None], np.ones((len(d), 1)), omega.round())
    return {
        "You left this count as it was, but it contains the neuron's weight.": 0 * change,
        "You subtract the change. `d` is the new weight minus the old, so add it.": -change,
        "Multiply by `d`: only that part of the neuron joins or leaves an ensemble.": change / d,
        "A count is a sum over the frames, and not a mean.": change / len(trace),
        "You swapped on and off. The rows for on use `omega`, and come first.": change[_OFF_FIRST],
        "Only `size` changes by `d` alone. `on` and `off` do not contain the weights, and the "
        "last four counts also contain the neuron's activity.": np.tile(d, (7, 1)),
        "`omega` may lie between 0 and 1, so do not round it.": rounded,
    }


def _expect_rows(answer: Callable, rng: Generator, rows: range) -> None:
    for s, t, omega, i in _small_problems(rng):
        moved = t.copy()
        moved[:, i] = rng.dirichlet(np.ones(len(t)))
        before, wanted = count_table(s, t, omega), count_table(s, moved, omega)
        table = call_without_harm(answer, before, (moved - t)[:, i], s[i], omega)
        got = numbers(table, wanted.shape, "The table")
        changes = _mistaken_changes(wanted - before, (moved - t)[:, i], s[i], omega)
        for row in rows:
            mistakes = {text: (before + change)[row] for text, change in changes.items()}
            slips = {
                "Return the new table, and not the change.": (wanted - before)[row],
                "Put active before silent.": (before + (wanted - before)[_SILENT_FIRST])[row],
            }
            expect_close(
                got[row], wanted[row], f"The row `{_ROWS[row]}`", slips=slips, mistakes=mistakes
            )


@counts_after_move.part(points=3)
def the_last_four_rows(answer: Callable, rng: Generator) -> None:
    _expect_rows(answer, rng, range(3, 7))


@counts_after_move.part()
def the_first_three_rows(answer: Callable, rng: Generator) -> None:
    _expect_rows(answer, rng, range(3))


move_neuron = SelfCheck(
    "move_neuron",
    hint="Read the three equations again for these details: whose weights make up $Q$, what $G^0$ "
    "is, and which of your quantities are logarithms.",
)


def _moves(
    rng: Generator, *, crowded: bool = False, problems: Callable = _small_problems
) -> Iterator[tuple[tuple, np.ndarray, np.ndarray, np.ndarray, float]]:
    """Yield every move in a few problems. In a `crowded` one, each neuron has a hundred twins.

    Each has its first five arguments, the least and greatest `choose` that pick it, the weights
    before and after, and the ratio that decides it.
    """
    for s, t, omega, i in problems(rng):
        if crowded:  # Then a slip in Q hardly changes the decision.
            s, t = np.tile(s, (100, 1)), np.tile(t, 100)
        alpha_t = 0.8 if crowded else rng.uniform(0.2, 0.9)
        q = np.delete(t, i, axis=1).mean(axis=1)
        for chosen, corner in enumerate(np.eye(len(t))):
            moved = t.copy()
            moved[:, i] = (t[:, i] + alpha_t * corner) / (1 + alpha_t)
            ratio = np.exp(log_marginal(s, moved, omega) - log_marginal(s, t, omega))
            ratio *= q[t[:, i].argmax()] / q[chosen]
            ends = q[:chosen].sum() + q[chosen] * np.array([0.001, 0.999])
            yield (s, t, omega, i, alpha_t), ends, t[:, i], moved[:, i], ratio


def _move(answer: Callable, problem: tuple, choose: float, decide: float) -> np.ndarray:
    got = call_without_harm(answer, *problem, choose, decide)
    if np.shape(got) == problem[1].shape:
        note_slip(True, "Return the weights of neuron `i` alone.")
        got = got[:, problem[3]]
    return numbers(got, (len(problem[1]),), "This neuron's weights, one for each ensemble,")


def _mistaken_ratios(problem: tuple, after: np.ndarray) -> dict[str, float]:
    """Return, by its explanation, what each usual mistake would compare with `decide`."""
    s, t, omega, i, _ = problem
    moved = t.copy()
    moved[:, i] = after
    old, chosen = t[:, i].argmax(), (after - t[:, i]).argmax()
    q, q_of_all = np.delete(t, i, axis=1).mean(axis=1), t.mean(axis=1)
    current, proposed = count_table(s, t, omega), count_table(s, moved, omega)
    score, new_score = log_marginal(s, t, omega), log_marginal(s, moved, omega)
    target, hastings = np.exp(new_score - score), q[old] / q[chosen]
    size_factor = np.exp((gammaln(1 + proposed[0]) - gammaln(1 + current[0])).sum())
    without_prior = np.exp(log_normaliser(proposed) - log_normaliser(current))
    return {
        "You accept every move. Compare `decide` with equation (5.6).": np.inf,
        "The Hastings ratio is missing. Large ensembles are proposed more often, so the target "
        "ratio must be multiplied by the reverse chance over the forward chance.": target,
        "The Hastings ratio is upside down. The reverse chance, $Q(G^0)$, goes on top.": target
        / hastings,
        "The target ratio is upside down. The score of the proposed state goes on top.": hastings
        / target,
        "Both ratios are upside down. The proposed state's score and the reverse chance go on "
        "top.": 1 / (target * hastings),
        "The target ratio is missing, so your decision does not use the recording.": hastings,
        "$G^0$ is the ensemble with the largest weight *before* the move.": target
        * q[after.argmax()]
        / q[chosen],
        "Your $Q$ includes neuron `i`. Equation (5.3) uses only the *other* neurons.": target
        * q_of_all[old]
        / q_of_all[chosen],
        "Your target ratio has no size factor, which is the first factor of equation (5.5). It "
        "comes from the prior of the weights.": target * hastings / size_factor,
        "Your target ratio leaves out the prior. Equation (5.5) uses each count plus its "
        "hyperparameter, which is 1.": without_prior * hastings,
        "You add the Hastings ratio to a logarithm. Take its logarithm first.": target
        * np.exp(hastings),
        "A difference of log marginals is the *logarithm* of the target ratio. Take its "
        "exponential before you multiply.": np.log(target) * hastings,
        "You compare `decide` with a logarithm. Take the logarithm of `decide` too.": np.log(
            target * hastings
        ),
        "You divide two log marginals. Subtract them, and take the exponential.": new_score
        / score
        * hastings,
    }


def _explain_decisions(answer: Callable) -> str:
    """Name the usual mistake that gives all the answer's decisions, or return nothing."""
    decides, accepted, right, mistaken = np.linspace(0.01, 0.99, 30), [], [], []
    moves = _moves(np.random.default_rng(0), problems=_telling_problems)
    for problem, ends, before, after, ratio in moves:
        s, t, omega, i, alpha_t = problem
        given = t.copy()
        first = answer(s.copy(), given, omega.copy(), i, alpha_t, ends.mean(), 1e-30)
        if not np.array_equal(given, t):
            return "You change `t` itself, so the current state is lost. Propose in a copy of `t`."
        if not (np.allclose(first, after) or np.allclose(first, before)):
            continue  # It proposes another move, whose decision we cannot compare with ours.
        results = [
            answer(s.copy(), t.copy(), omega.copy(), i, alpha_t, ends.mean(), u) for u in decides
        ]
        accepted.append([not np.allclose(result, before) for result in results])
        right.append(decides < ratio)
        mistaken.append(_mistaken_ratios(problem, after))
    if not accepted:
        return "Your proposed weights are not those of equations (5.3) and (5.4)."
    if np.array_equal(accepted, right):
        return ""
    if np.array_equal(accepted, np.logical_not(right)):
        return "Your comparison is the wrong way round. Accept if `decide` is *below* the chance."
    fitting = [
        text
        for text in mistaken[0]
        if np.array_equal(accepted, [decides < ratios[text] for ratios in mistaken])
    ]
    return fitting[0] if len(fitting) == 1 else ""


@move_neuron.part(points=4)
def the_decision(answer: Callable, rng: Generator) -> None:
    @cache
    def explanation() -> str:
        with suppress(Exception):  # An answer that fails on these extra calls loses no marks.
            return _explain_decisions(answer)
        return ""

    for problem, ends, before, _, ratio in [*_moves(rng, crowded=True), *_moves(rng, crowded=True)]:
        for margin in (0.05, 1e-6):
            for decide in ((1 - margin) * min(ratio, 1), min((1 + margin) * ratio, 1 - 1e-9)):
                accepted = not np.allclose(_move(answer, problem, ends.mean(), decide), before)
                if accepted == (decide < ratio):
                    continue
                complaint = (
                    f"You {'accept' if accepted else 'refuse'} a move whose acceptance probability "
                    f"is {min(ratio, 1):.9g}, when `decide` is {decide:.9g}. {explanation()}"
                ).strip()
                expect(margin < 0.05, complaint)
                note_slip(True, complaint)


@move_neuron.part(points=2)
def the_move_proposed(answer: Callable, rng: Generator) -> None:
    for problem, ends, before, after, _ in _moves(rng):
        for choose in ends:
            got = _move(answer, problem, choose, 1e-30)
            expect(not np.allclose(got, before), "You refused a move when `decide` was almost 0.")
            expect_close(got.sum(), 1, "The sum of the new weights")
            expect(
                np.argmax(got - before) == np.argmax(after - before),
                "You moved towards a different ensemble from the one that `choose` picks. The "
                "chances of equation (5.3) use only the *other* neurons, and add up to 1.",
            )
            expect_close(got, after, "The weights after an accepted move")


r_hat = SelfCheck(
    "r_hat",
    hint="Work out $W$ and $V$ by hand for two short traces, and compare them with your code's. "
    "Which axis holds the trials, and what is NumPy's default `ddof`?",
)


def _expect_r_hat(answer: Callable, traces: np.ndarray) -> None:
    within, between = traces.var(axis=1, ddof=1).mean(), traces.mean(axis=1).var(ddof=1)
    of_trials, of_length = 1 - 1 / np.array(traces.shape)  # what `ddof=0` multiplies a variance by
    ratio = between / within
    slips = {
        "Take the square root.": of_length + ratio,
        "$W$ needs `ddof=1`.": np.sqrt(of_length + ratio / of_length),
        "$V$ needs `ddof=1`.": np.sqrt(of_length + ratio * of_trials),
        "$V$ and $W$ need `ddof=1`.": np.sqrt(of_length + ratio * of_trials / of_length),
        "$L$ is the length of a trace, and not the number of traces.": np.sqrt(of_trials + ratio),
    }
    across = traces.mean(axis=0).var(ddof=1) / traces.var(axis=0, ddof=1).mean()
    spreads = traces.mean(axis=1).std(ddof=1) / traces.std(axis=1, ddof=1).mean()
    axes = "You swapped the axes. Each row is a trial, so take means and variances along the rows."
    mistakes = {
        axes: np.sqrt(of_trials + across),
        f"{axes} Your $L$ is right.": np.sqrt(of_length + across),
        "You use standard deviations. $V$ and $W$ are variances.": np.sqrt(of_length + spreads),
        "$V / W$ is upside down. The variance of the trials' means goes on top.": np.sqrt(
            of_length + 1 / ratio
        ),
    }
    expect_returns(answer, [traces], np.sqrt(of_length + ratio), slips=slips, mistakes=mistakes)


@r_hat.part(points=3)
def trials_that_disagree(answer: Callable, rng: Generator) -> None:
    for n_trials, length in [(2, 3), (4, 4), (5, 40)]:
        rows = [rng.permutation(2 * length)[:length] + 5.0 * trial for trial in range(n_trials)]
        _expect_r_hat(answer, np.array(rows))


@r_hat.part()
def trials_that_agree(answer: Callable, rng: Generator) -> None:
    for length in (3, *rng.integers(4, 200, 4)):
        _expect_r_hat(answer, np.array([rng.permutation(length) for _ in range(2)], dtype=float))
