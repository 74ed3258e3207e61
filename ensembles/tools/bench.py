"""A bench for new moves of BIM: an exact test of whether one is right, and a race.

A move is a function ``(raster, labels, omega, rng)`` that returns new ``labels, omega``. As in
chapter 7, `omega` maps each label in use to that ensemble's frames, true where it is on.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from scipy import stats
from scipy.special import betaln, expit, logit, softmax

from ensembles.binary import plain
from ensembles.model import planted
from ensembles.similarity import adjusted_rand

State = tuple[np.ndarray, dict[int, np.ndarray]]
Move = Callable[[np.ndarray, np.ndarray, dict[int, np.ndarray], np.random.Generator], State]

P_PRIOR, ON_PRIOR, OFF_PRIOR = (1, 5), (10, 1), (1, 5)
_PRIORS = np.array([P_PRIOR, ON_PRIOR, OFF_PRIOR], dtype=float)
_TINY = np.array([[1, 0], [1, 0], [0, 1], [1, 1]])


def log_joint(raster: np.ndarray, labels: np.ndarray, omega: dict[int, np.ndarray]) -> float:
    """Return the logarithm of equation (7.3), with chapter 7's priors."""
    return plain.log_joint(raster, labels, omega, _PRIORS, alpha_new=1.0)


def _hats(members: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return the (3, 2) beta parameters of one ensemble's p, lambda_1 and lambda_0."""
    on = frames.astype(bool)
    coins = on, members[:, on], members[:, ~on]
    return _PRIORS + [(flips.sum(), flips.size - flips.sum()) for flips in coins]


def _log_members(raster: np.ndarray, labels: np.ndarray, omega: dict[int, np.ndarray]) -> float:
    hats = np.array([_hats(raster[labels == mu], frames) for mu, frames in omega.items()])
    return float((betaln(*hats.T).T - betaln(*_PRIORS.T))[:, 1:].sum())


def ordinary_move(
    raster: np.ndarray, labels: np.ndarray, omega: dict[int, np.ndarray], rng: np.random.Generator
) -> State:
    """Offer one random neuron the move of equation (7.5)."""
    i, beside = rng.integers(len(labels), size=2)
    moved, rows = labels.copy(), dict(omega)
    moved[i] = labels[beside]
    if beside == i:  # one chance in N, as the restaurant gives a new table
        moved[i] = max(omega) + 1
        rows[moved[i]] = np.less(rng.random(raster.shape[1]), rng.beta(*P_PRIOR))
    rows = {mu: on for mu, on in rows.items() if mu in moved}
    before, after = _log_members(raster, labels, omega), _log_members(raster, moved, rows)
    return (moved, rows) if np.log(rng.random()) < after - before else (labels, omega)


def switching_move(
    raster: np.ndarray, labels: np.ndarray, omega: dict[int, np.ndarray], rng: np.random.Generator
) -> State:
    """Draw each ensemble's three rates, and given those, all its frames at once."""
    redrawn = {}
    for mu, frames in omega.items():
        members = raster[labels == mu]
        p, high, low = rng.beta(*_hats(members, frames).T)
        for_each = members * np.log(high / low) + (1 - members) * np.log((1 - high) / (1 - low))
        redrawn[mu] = rng.random(frames.size) < expit(logit(p) + for_each.sum(axis=0))
    return labels, redrawn


def _every_state() -> Iterator[State]:
    n_neurons, n_frames = _TINY.shape
    rows = np.array(list(product([False, True], repeat=n_frames)))
    for labels in product(range(n_neurons), repeat=n_neurons):
        if list(dict.fromkeys(labels)) == list(range(max(labels) + 1)):  # each partition once
            for chosen in product(rows, repeat=max(labels) + 1):
                yield np.array(labels), dict(enumerate(chosen))


def _name(labels: np.ndarray, omega: dict[int, np.ndarray]) -> tuple:
    """Describe a state in a way that ignores how its ensembles are numbered."""
    order = list(dict.fromkeys(labels))
    if set(order) != set(omega):
        raise ValueError(
            f"The move left the labels {labels} and omega's keys {list(omega)}; keep a row for "
            "each ensemble that has a neuron, and for no other."
        )
    return tuple(map(order.index, labels)), tuple(tuple(map(bool, omega[mu])) for mu in order)


def exact_test(move: Move, *, seed: int, n_draws: int = 1000, n_moves: int = 3) -> float:
    """Test that `move` leaves the posterior as it is, and return the p-value.

    States of four neurons and two frames are drawn from the exact posterior, and each is moved
    `n_moves` times. After a right move they still follow it, and the p-value is uniform between 0
    and 1. A move that never moves passes too, so count its acceptances as well.
    """
    rng, states = np.random.default_rng(seed), list(_every_state())
    chances = softmax([log_joint(_TINY, *state) for state in states])
    seen: Counter[tuple] = Counter()
    for index in rng.choice(len(states), n_draws, p=chances):
        labels, omega = states[index]
        state = labels.copy(), {mu: on.copy() for mu, on in omega.items()}
        for _ in range(n_moves):
            state = move(_TINY, *state, rng)
        seen[_name(*state)] += 1
    counts = np.array([seen[_name(*state)] for state in states])
    # The chi-squared test needs several draws in each bin, so rare states share theirs.
    order = np.argsort(chances)
    bins = np.unique((np.cumsum(chances[order]) * n_draws / 20).astype(int), return_inverse=True)[1]
    observed, expected = (np.bincount(bins, x[order]) for x in (counts, n_draws * chances))
    return float(stats.chisquare(observed, expected).pvalue)


def escape(move: Move, *, seed: int, n_frames: int = 100, n_sweeps: int = 20) -> np.ndarray:
    """Start three planted ensembles as one, and return the adjusted Rand index after each sweep.

    A sweep redraws omega, and then makes `move` once for each of the 18 neurons.
    """
    toy = planted(seed=seed, n_neurons=18, n_frames=n_frames)
    rng = np.random.default_rng([seed, 1])
    state: State = np.zeros(18, dtype=int), {0: toy.activity.mean(axis=0) > 0.3}
    indices = []
    for _ in range(n_sweeps):
        for step in [switching_move, *[move] * 18]:
            state = step(toy.activity, *state, rng)
        indices.append(adjusted_rand(state[0], toy.labels))
    return np.array(indices)
