"""How many shifted copies the test needs, and the p-values that they give."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection import chance
from ensembles.detection.constants import COPIES_AT_ONCE, RHYTHM_FACTOR, SMALLEST_P_VALUE
from ensembles.detection.running import Runner
from ensembles.detection.scan import Scan, first_round
from ensembles.detection.votes import Votes

Array = NDArray[Any]


def luck_of_copy(votes: Votes, firsts: Array, seed: int, number: int, tick: Tick) -> float:
    """Return the best support in the copy with this `number`; epochs begin at windows `firsts`."""
    # A neuron moves by the same time at every scale, as in a real recording.
    shares = np.random.default_rng([seed, 0, number]).random((firsts.size, len(votes.by_neuron)))
    # Shifts within epochs keep who was seen or busy on which day. A shift of the whole keeps
    # neurons alike that share a time course across the joins. The luckier counts.
    both = (chance.shifted_copy(votes, shares[:n], firsts[:n]) for n in sorted({1, firsts.size}))
    return max(first_round(copy, tick)[0].support for copy in both)


class Copies:
    """The best support at each scale in the copies so far, and what it says of the `scans`."""

    def __init__(self, scans: list[Scan], significance: float) -> None:
        self.scans, self.significance = scans, significance
        self.observed = np.array([scan.best_support for scan in scans])
        self.wanted = chance.count_copies(significance)
        self.supports = np.empty((0, len(scans)))

    @property
    def luck(self) -> Array:
        """The copies' supports, raised at any scale where most are positive, as with rhythms."""
        has_rhythms = 2 * np.sum(self.supports > 0, axis=0) > len(self.supports)
        return np.where(has_rhythms & (self.supports > 0), RHYTHM_FACTOR, 1) * self.supports

    def draw(self, votes: list[Votes], firsts: list[Array], seed: int, run: Runner) -> None:
        """Add copies for as long as more of them could change the answer."""

        def search(index: int, tick: Tick) -> float:
            in_batch, scale = divmod(index, len(votes))
            number = 1 + len(self.supports) + in_batch
            return luck_of_copy(votes[scale], firsts[scale], seed, number, tick)

        while not self.is_settled():
            count = min(COPIES_AT_ONCE, self.wanted - len(self.supports))
            found = run(search, count * len(votes), count / (self.wanted + count))
            self.supports = np.vstack([self.supports, np.reshape(found, (count, -1))])

    def is_settled(self) -> bool:
        """Say whether every group is clear or beaten, at the scales that may be recommended.

        A scale that is wider than the one with most clear support seldom is.
        """
        supports = [[group.support for group in scan.groups] for scan in self.scans]
        if len(self.supports) >= self.wanted or not any(supports):
            return True
        if not len(self.supports):
            return False
        in_doubt = [any(self._is_in_doubt(x, n) for x in own) for n, own in enumerate(supports)]
        clear = [sum(x for x in own if self._is_clear(x, n)) for n, own in enumerate(supports)]
        return not any(in_doubt[: 1 + np.argmax(clear)] if any(clear) else in_doubt)

    def _is_clear(self, support: float, scale: int) -> bool:
        return self.p_value(support, scale) <= SMALLEST_P_VALUE

    def _is_in_doubt(self, support: float, scale: int) -> bool:
        place = 1 + int(np.sum(self.luck[:, scale] >= support))
        return place / (self.wanted + 1) <= self.significance and not self._is_clear(support, scale)

    def p_value(self, support: float, scale: int) -> float:
        """Count the copies that did as well as a group; if there is none, ask the fitted tail.

        A group competes with the best of each copy at its own scale. The count is never below that
        for the recording as a whole, which is exact, and corrects for having tried several scales.
        """
        luck = self.luck
        whole = chance.p_value(self.observed, luck)
        counted = max(whole, chance.ensemble_p_value(support, 0, luck[:, [scale]]))
        if counted > 1 / (len(luck) + 1):
            return counted
        return min(counted, chance.fitted_p_value(support, scale, luck))
