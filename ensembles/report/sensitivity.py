"""When nothing was found, what would have been? Plant ensembles in the recording, and search."""

import warnings
from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles.detection import detect
from ensembles.detection.planting import plant
from ensembles.detection.usable import find_usable
from ensembles.similarity import jaccard

# Members, events, and the percentage of them that a member joins, from the hardest to find to the
# easiest. Bisection settles seven steps in three searches.
LADDER = (
    (4, 10, 60),
    (6, 10, 60),
    (8, 15, 60),
    (12, 25, 60),
    (16, 40, 60),
    (20, 50, 80),
    (24, 80, 100),
)
# A larger recording is cut down to this, which bounds the time that the searches take.
MOST_NEURONS, MOST_FRAMES = 200, 10_000

# A test holds this to be the code on the book's recipes page. It plants and scores as below.
RECIPE_TITLE, RECIPE_ANCHOR = "The fewest events that are found", "fewest-events"
RECIPE = """\
import numpy as np

from ensembles import detect
from ensembles.detection.epochs_join import join_epochs
from ensembles.detection.planting import plant
from ensembles.report import open_report
from ensembles.similarity import jaccard

report = open_report(".")  # the folder that holds report.html
size, participation = 10, 0.6  # what you expect of an ensemble

traces = join_epochs(report.recording().traces, report.detection.epochs)
traces = np.delete(traces, report.detection.missing_frames, axis=1)
settings = report.settings | {"epochs": None}
design = {"n_ensembles": 3, "size": size, "participation": participation, "n_peaks": 5}

for n_events in (5, 10, 15, 25, 40, 80):
    recovered = []
    for seed in range(3):
        planted, members = plant(traces, seed=seed, n_events=n_events, **design)
        overlap = jaccard(members, detect(planted, **settings).members)
        recovered.extend(overlap.max(axis=1, initial=0) >= 0.5)
    print(f"{n_events} events: {sum(recovered)} of {len(recovered)} ensembles found")
    if np.mean(recovered) > 0.5:
        print(f"The fewest events that are found: {n_events}")
        break
else:
    print(f"Even with {n_events} events, most ensembles were missed.")
"""
RECIPE_LIMITS = (
    "The answer holds only for the size and the participation that you assume. The participation "
    "is the share of the events that each member joins. The shift destroys any ensembles of your "
    "own, and any noise that your neurons share."
)


def smallest_recovered(
    traces: NDArray[Any], settings: Mapping[str, Any], n_jobs: int | None = None
) -> dict[str, Any] | None:
    """Return the smallest planted ensemble that `detect` "found", and the largest that it "missed".

    Each is a step of `LADDER`, or None. "part" is the shape that was used, if it is not the whole.
    """
    usable = find_usable(traces)
    frames = np.flatnonzero(usable.recorded)[: MOST_FRAMES * settings.get("bin_frames", 1)]
    part = traces[np.ix_(usable.sample(MOST_NEURONS), frames)]
    part = part[find_usable(part).rows]
    # An ensemble of most neurons, or one that is hardly ever at rest, is not what a user means.
    most = len(part) // 2, 5 + frames.size // 50, 100
    ladder = sorted({tuple(map(min, step, most)) for step in LADDER})
    if ladder[0][0] < 3:
        return None
    options = {name: value for name, value in settings.items() if name != "epochs"}

    def is_recovered(step: tuple[int, ...]) -> bool:
        size, n_events, percent = step
        n_ensembles, seed = 3 if len(part) >= 4 * size else 1, settings["seed"]
        design = {"n_ensembles": n_ensembles, "size": size, "n_events": n_events}
        # A quiet neuron has only a few true transients, and its further peaks are noise.
        planted, members = plant(part, seed=seed, participation=percent / 100, n_peaks=5, **design)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            found = detect(planted, **options, n_jobs=n_jobs).members
        return bool(np.median(jaccard(members, found).max(axis=1, initial=0)) >= 0.5)

    first = bisect_left(ladder, True, key=is_recovered)
    missed, found = [None, *ladder, None][first : first + 2]
    is_whole = part.shape == (usable.rows.size, usable.recorded.sum())
    return {"found": found, "missed": missed, "part": None if is_whole else part.shape}
