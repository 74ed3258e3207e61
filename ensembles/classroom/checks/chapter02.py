"""Self-checks for chapter 2."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check
from ensembles.simulation import simulate


@self_check(
    "2.3",
    hint="Compare each inner frame with the one before it and the one after it, using a strict "
    "inequality for both. Then put a 0 at each end.",
)
def mark_peaks(answer: Callable) -> None:
    for trace, wanted in [
        ([0, 2, 1, 3, 4, 0], [0, 1, 0, 0, 1, 0]),
        ([5, 1, 2, 1, 4], [0, 0, 1, 0, 0]),
        ([6, 1, 2, 1, 7], [0, 0, 1, 0, 0]),
        ([0, 1, 1, 0], [0, 0, 0, 0]),
    ]:
        expect_close(answer(np.array(trace, dtype=float)), wanted, f"The peaks of `{trace}`")


@self_check(
    "2.4",
    hint="In equation (2.4) you know $F_k$ and $F_{k-1}$, so $f(V_k)$ is the only unknown. Solve "
    "for it on paper first.",
)
def unblur(answer: Callable) -> None:
    halving = np.array([1.0, 0.5, 0.25])
    what = "For the light `[1, 0.5, 0.25]` with `dt=0.5` and `tau_f=1`, the result"
    expect_close(answer(halving, 0.5, 1.0), [2, 0, 0], what)
    slow = simulate(1, seed=0, n_frames=200, tau_f=0.2)
    instant = simulate(1, seed=0, n_frames=200, tau_f=slow.dt)
    expect(
        np.allclose(answer(slow.fluorescence[0], slow.dt, 0.2), instant.fluorescence[0]),
        "The small example works, but a simulated trace does not. Do you use `dt` and `tau_f`?",
    )
