"""The steps of `detect` in order: grade, test the recording, search, and test each ensemble."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection import chance
from ensembles.detection.constants import COPIES_AT_ONCE, SMALLEST_RISE
from ensembles.detection.inference import Candidate, consensus, infer
from ensembles.detection.levels import grade_scale, mean_signal, with_brief_events
from ensembles.detection.merit import merit, predictions
from ensembles.detection.model import Data, describe
from ensembles.detection.resolution import same_signal
from ensembles.detection.usable import Usable

Array = NDArray[Any]
# Calls job(index, tick) for each index below a count, on threads. The number says how much of the
# work that remains these calls are likely to be.
Runner = Callable[[Callable[[int, Tick], Any], int, float], list[Any]]


class Scale(NamedTuple):
    """The answer at one time scale, for the usable neurons and in time bins."""

    ensembles: list[Candidate]
    p_values: list[float]
    merit: float
    starts: list[list[Candidate]]


class Copies:
    """The best support at each scale in the recording, and in as many copies as prove needed."""

    def __init__(
        self, scales: dict[int, Data], firsts: Array, significance: float, seed: int, run: Runner
    ) -> None:
        self.scales, self.firsts, self.seed, self.run = scales, firsts, seed, run
        self.significance, self.wanted = significance, chance.count_copies(significance)
        self.observed = self._search(range(1))[0]
        self.supports = np.empty((0, len(scales)))

    def _search(self, numbers: range) -> Array:
        """Search the copies with these `numbers` at every scale; number 0 is the recording."""
        jobs = [(number, width) for number in numbers for width in self.scales]

        def search(index: int, tick: Tick) -> float:
            number, width = jobs[index]
            data, rng = self.scales[width], np.random.default_rng([self.seed, width, 1 + number])
            if not number:
                return chance.best_support(data, rng, tick)
            # A neuron moves by the same time at every scale, as in a real recording.
            shape = self.firsts.size, len(data.levels)
            shares = np.random.default_rng([self.seed, 0, number]).random(shape)
            # Shifts within epochs keep who was seen or busy on which day. A shift of the whole
            # keeps neurons alike that share a time course across the joins. The luckier counts.
            counts = sorted({1, self.firsts.size})
            both = (chance.shifted_copy(data, shares[:n], self.firsts[:n] // width) for n in counts)
            return max(chance.best_support(copy, rng, tick) for copy in both)

        share = len(numbers) / (2 * self.wanted + len(numbers))
        return np.reshape(self.run(search, len(jobs), share), (len(numbers), -1))

    def add_until(self, is_settled: Callable[[], bool]) -> None:
        while (done := len(self.supports)) < self.wanted and not is_settled():
            numbers = range(1 + done, 1 + min(done + COPIES_AT_ONCE, self.wanted))
            self.supports = np.vstack([self.supports, self._search(numbers)])

    def unbeaten(self) -> Array:
        """Mark the scales at which the recording has an ensemble that may yet be significant."""
        place = 1 + np.sum(self.supports >= self.observed, axis=0)
        return (self.observed > 0) & (place / (self.wanted + 1) <= self.significance)

    def plain(self) -> Array:
        """Return for each scale the support above which the copies to come would change nothing."""
        if len(self.supports) < COPIES_AT_ONCE:
            return np.full(len(self.scales), np.inf)
        return chance.plain_support(self.supports, self.significance)

    def is_decided(self) -> bool:
        """Say whether it is already clear if the recording holds anything at all."""
        return not self.unbeaten().any() or any(self.observed > self.plain())

    def p_value(self, support: float, scale: int) -> float:
        """Return an ensemble's p-value, which is never below that of the recording as a whole.

        The ensemble came from a longer search than a copy gets, so only the second is exact.
        """
        if len(self.supports) < self.wanted:
            return 1 / (self.wanted + 1) if support > self.plain()[scale] else 1.0
        whole = chance.p_value(self.observed, self.supports)
        return max(whole, chance.ensemble_p_value(support, scale, self.supports))


def study(
    traces: Array,
    usable: Usable,
    widths: list[int],
    firsts: Array,
    significance: float,
    n_starts: int,
    seed: int,
    run: Runner,
) -> tuple[list[Scale], int]:
    """Return the answer at each of `widths`, and how many shifted copies were searched."""
    (frames,) = run(lambda _, tick: grade_scale(traces, usable, 1, tick, SMALLEST_RISE), 1, 0)

    def grade(index: int, tick: Tick) -> Data:
        width = widths[index]
        bins = frames if width == 1 else grade_scale(traces, usable, width, tick, SMALLEST_RISE)
        if frames.skewness > bins.skewness:  # Events stand out more in single frames.
            return describe(with_brief_events(bins.levels, frames.levels, width))
        return describe(bins.levels)

    scales = run(grade, len(widths), 0)
    copies = Copies(dict(zip(widths, scales, strict=True)), firsts, significance, seed, run)
    copies.add_until(copies.is_decided)
    is_hopeless = not copies.unbeaten().any()

    def search(index: int, tick: Tick) -> tuple[list[Candidate], list[Array], Any]:
        if is_hopeless or copies.observed[index] <= 0:
            return [], [], []
        rng = np.random.default_rng([seed, widths[index]])
        starts = infer(scales[index], n_starts, rng, tick)
        found = consensus(starts)
        signals = [mean_signal(traces, usable, usable.rows[c.rows], widths[index]) for c in found]
        found = [_join([found[n] for n in same]) for same in same_signal(np.array(signals))]
        found.sort(key=lambda candidate: -candidate.evidence)
        return found, [predictions(c.rows, [data.levels for data in scales]) for c in found], starts

    candidates = run(search, len(widths), 1 / 2)
    # If the scale that would win with all its candidates keeps them all, the answer is settled.
    favourite = int(
        np.argmax([merit(c[1], width) for c, width in zip(candidates, widths, strict=True)])
    )
    weakest = min((candidate.support for candidate in candidates[favourite][0]), default=None)
    strongest = np.array([max((c.support for c in found), default=0) for found, _, _ in candidates])

    def is_settled() -> bool:
        # Stopping keeps only plain ensembles, and must not empty a scale that could yet pass.
        in_doubt = copies.unbeaten() & (strongest > 0) & (strongest <= copies.plain())
        return weakest is None or (weakest > copies.plain()[favourite] and not in_doubt.any())

    copies.add_until(is_settled)

    answers = []
    for index, (found, predicted, starts) in enumerate(candidates):
        p_values = [copies.p_value(candidate.support, index) for candidate in found]
        kept = [n for n, p_value in enumerate(p_values) if p_value <= significance]
        score = merit([predicted[n] for n in kept], widths[index])
        answers.append(Scale([found[n] for n in kept], [p_values[n] for n in kept], score, starts))
    return answers, len(copies.supports)


def _join(pieces: list[Candidate]) -> Candidate:
    """Make one ensemble of several. Copies are never joined, so it is tested by its best piece."""
    probability, activation, evidence, support = zip(*pieces, strict=True)
    return Candidate(np.max(probability, 0), np.max(activation, 0), sum(evidence), max(support))
