"""What `detect` returns."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ensembles.detection.epochs_groups import EnsembleChange

ABSENT = -1  # in `Detection.group_by_epoch`


def likely(probability: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Say what is more likely than not: the one cut that makes a member, or an active frame."""
    return probability > 0.5


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Detection:
    """The ensembles of a recording, strongest evidence first.

    Attributes
    ----------
    probability : (ensembles, neurons) array
        That each neuron belongs to each ensemble; 0 for a neuron that was set aside.
    activation : (ensembles, frames) array
        The probability that each ensemble is active; 0 where the frames are missing.
    evidence : (ensembles,) array
        The log Bayes factor, in nats, for each ensemble given the others. It is the sampler's
        Monte Carlo estimate of a lower bound, or the scan's evidence if the ensemble has too few
        events for the sampler. Where comparing epochs joins two ensembles or cuts one in two,
        their evidence is added up, or divided by their sizes.
    stability : (ensembles,) array
        The mean Jaccard index between each ensemble and its closest match in each start.
    agreement : float
        The mean Best Match between pairs of starts; 1 if there was a single start.
    excluded : array of int
        The rows that were set aside.
    excluded_reasons : list of str
        Why, for each of `excluded`.
    missing_frames : array of int
        The frames in which no neuron was recorded.
    frame_rate : float or None
        Frames a second, if known.
    notes : list of str
        What was assumed, and what to beware of.
    bin_frames : int
        How many frames were pooled into one time step.
    merit : float
        The number by which time scales are compared: the recommended one has the most. It is
        the share of a neuron's variance that its fellow members predict, averaged over all
        neurons and bin widths, and discounted by 15% for each doubling of `bin_frames`.
        A result of format 2 holds a weighted evidence here, and one of
        format 1 holds NaN.
    other_scales : tuple of Detection
        The answers at the other time scales; see `scales`.
    p_value : (ensembles,) array
        The chance that neurons with no synchrony would give so strong an ensemble, corrected
        over all ensembles of its time scale, and never below the recording's own p-value, which is
        corrected over the time scales. It is counted among shifted copies. Beyond the luckiest
        copy it comes from a cautious fit to their tail, down to 0.0001. A part that the sampler cut
        from a group which passed has at most `significance`. NaN in a result of format 1 or 2.
    significance : float
        The error rate that was asked for. NaN in a result of format 1 or 2.
    epochs : array of int, or None
        The first frame of each epoch. With no epochs, this and the next four are None.
    probability_by_epoch : (epochs, ensembles, neurons) array
        That each neuron belongs to each ensemble in each epoch; NaN where it was not seen. Unless
        the neuron is in `changed`, all epochs are pooled, and this repeats `probability`.
    active_by_epoch : (epochs, ensembles) array of bool
        Whether each ensemble was clearly active in each epoch. If not, nobody joins or leaves it.
    change_p_value : (neurons,) array
        For the test that a neuron's membership is the same in every epoch, corrected for the number
        of neurons. One that passes is an upper bound. NaN if it was not seen in two epochs.
    silent : (epochs, neurons) array of bool
        Where a neuron was seen, but showed hardly any of its usual activity.
    changed : array of int
        The rows whose membership differs between epochs, at a false discovery rate of
        `significance`, and those that passed from an ensemble that ended into one that began.
    group_by_epoch : (epochs, ensembles) array of int
        -1 where an ensemble was shown to be absent. Otherwise the lowest number among the ensembles
        that are active as one with it, which is usually its own. `ensemble_changes` puts this into
        words. None with no epochs, and in a result of format 3 or earlier, as is the next.
    ensemble_change_p_value : (ensembles,) array
        The lowest of each ensemble's corrected p-values: for a change in whether it is present,
        and in whether it is active as one with another ensemble.
    """

    probability: NDArray[np.floating]
    activation: NDArray[np.floating]
    evidence: NDArray[np.floating]
    stability: NDArray[np.floating]
    agreement: float
    excluded: NDArray[np.intp]
    excluded_reasons: list[str]
    missing_frames: NDArray[np.intp]
    frame_rate: float | None
    notes: list[str]
    bin_frames: int = 1
    merit: float = float("nan")
    other_scales: tuple["Detection", ...] = ()
    p_value: NDArray[np.floating] = dataclasses.field(default_factory=lambda: np.empty(0))
    significance: float = float("nan")
    epochs: NDArray[np.intp] | None = None
    probability_by_epoch: NDArray[np.floating] | None = None
    active_by_epoch: NDArray[np.bool_] | None = None
    change_p_value: NDArray[np.floating] | None = None
    silent: NDArray[np.bool_] | None = None
    changed: NDArray[np.intp] = dataclasses.field(default_factory=lambda: np.empty(0, np.intp))
    group_by_epoch: NDArray[np.intp] | None = None
    ensemble_change_p_value: NDArray[np.floating] | None = None

    def __post_init__(self) -> None:
        if not np.size(self.p_value):
            object.__setattr__(self, "p_value", np.full(len(self.probability), np.nan))

    @property
    def scales(self) -> list["Detection"]:
        """The answer at each time scale that was tried, finest first, this one among them."""
        return sorted([self, *self.other_scales], key=lambda scale: scale.bin_frames)

    @property
    def members(self) -> list[NDArray[np.intp]]:
        """For each ensemble, the rows more likely than not to belong to it."""
        return [np.flatnonzero(row) for row in likely(self.probability)]

    @property
    def ensemble_changes(self) -> list["EnsembleChange"]:
        """The ensembles that appeared, vanished, split or merged between epochs, in time order."""
        from ensembles.detection.epochs_groups import steps

        return [change for step in steps(self) for change in step.changes()]

    def __repr__(self) -> str:
        n_ensembles, n_neurons = self.probability.shape
        return (
            f"Detection(ensembles={n_ensembles}, neurons={n_neurons}, "
            f"frames={self.activation.shape[1]}, excluded={len(self.excluded)}, "
            f"agreement={self.agreement:.2f})"
        )
