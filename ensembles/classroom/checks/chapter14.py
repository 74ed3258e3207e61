"""Self-checks for chapter 14."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, self_check


@self_check(
    "14.1",
    hint="Comparing one row of `probability` with `least` gives a mask of true and false. Use it "
    "to index `neuron_ids`.",
)
def sure_members(answer: Callable) -> None:
    probability = np.array([[0.99, 0.6, 0.0, 0.9], [0.1, 0.7, 0.8, 0.2]])
    cases = [
        ([3, 7, 8, 12], 0.5, [[3, 7, 12], [7, 8]]),
        (["C01", "C04", "C05", "C09"], 0.9, [["C01", "C09"], []]),
    ]
    for ids, least, wanted in cases:
        result = answer(probability, np.array(ids), least)
        expect(np.iterable(result), "Return a list with an entry for each ensemble.")
        got = [np.asarray(members).tolist() for members in result]
        expect(got != [[0, 1, 3], [1, 2]], "Those are rows; turn them into ids.")
        expect(
            got == wanted,
            f"With the probabilities `{probability.tolist()}`, the ids `{ids}` and `least={least}` "
            f"the answer should be `{wanted}`, but you have `{got}`.",
        )
