"""Numbers that are not traces are refused, and traces that resemble them are not."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from recordings import TRACES, assert_reads, calcium
from writers import every_format, write, write_plane

from ensembles import load

RNG = np.random.default_rng(0)
TRAINS = [np.sort(RNG.uniform(0, 60, n)).round(3) for n in (25, 40, 18, 33, 29)]
BY_UNIT = pd.DataFrame([(k, t) for k in range(5) for t in TRAINS[k]], columns=["unit", "time"])
BY_TIME = BY_UNIT.sort_values("time", ignore_index=True)
COLUMNS = pd.DataFrame({f"n{k}": pd.Series(train) for k, train in enumerate(TRAINS)})
SPIKES = {
    "by unit": BY_UNIT,
    "by time": BY_TIME[["time", "unit"]],
    "amplitudes": BY_TIME.assign(amp=RNG.gamma(5, 10, len(BY_TIME))),
    "samples": (BY_TIME * [1, 30_000]).astype(int).set_axis(["cluster", "sample"], axis=1),
    "trials": BY_UNIT.assign(trial=BY_UNIT.time // 20, time=BY_UNIT.time % 20),
    "columns": COLUMNS,
    "padded columns": COLUMNS.fillna(0),
    "equal columns": COLUMNS.dropna(),
}


def saved_every_way(folder, table):
    path = folder / "a.csv"
    for options in ({}, {"index": False}, {"index": False, "header": False, "sep": "\t"}):
        table.to_csv(path, **options)
        yield path
    if all(kind.kind in "if" for kind in table.dtypes):
        np.save(folder / "a.npy", table.to_numpy())
        scipy.io.savemat(folder / "a.mat", {"data": table.to_numpy().T})
        yield from (folder / "a.npy", folder / "a.mat")


@pytest.mark.parametrize("kind", [*SPIKES, "named units"])
def test_spike_times_are_to_be_binned(tmp_path, kind):
    table = SPIKES.get(kind, BY_TIME.assign(unit="u" + BY_TIME.unit.astype(str)))
    for path in saved_every_way(tmp_path, table):
        with pytest.raises(ValueError, match="spike or event times.*bin them"):
            load(path)


def test_spike_times_in_ragged_lines_vectors_and_cells(tmp_path):
    np.savez(tmp_path / "a.npz", st=BY_TIME.time, clu=BY_TIME.unit, waveforms=calcium())
    scipy.io.savemat(tmp_path / "a.mat", {"units": np.array(TRAINS, dtype=object)})
    scipy.io.savemat(tmp_path / "b.mat", {"spikeTimes": np.array(TRAINS * 20, dtype=object)})
    np.savetxt(tmp_path / "a.txt", TRAINS[1])
    np.savez(tmp_path / "b.npz", spike_times=RNG.uniform(0, 60, (5, 30)))
    write(tmp_path, TRAINS, " ")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="bin them"):
            load(path)


def test_a_raster_called_spike_times_is_read(tmp_path):
    np.savez(tmp_path / "a.npz", spike_times=TRACES > 0.8)
    assert_reads(load(tmp_path / "a.npz"), TRACES > 0.8)


def test_no_file_of_a_phy_folder_is_taken_for_traces_but_one_saved_there_is(tmp_path):
    np.save(tmp_path / "spike_times.npy", BY_TIME.time)
    np.save(tmp_path / "whitening_mat_inv.npy", TRACES)
    for path in (tmp_path, *tmp_path.iterdir()):
        with pytest.raises(ValueError, match="phy.*bin them"):
            load(path)
    np.save(tmp_path / "spike_counts.npy", TRACES)
    assert_reads(load(tmp_path / "spike_counts.npy"))


def choices(*values):
    return RNG.choice(values, 40)


@pytest.mark.parametrize(
    "columns",
    [
        {"price": choices(3, 4, 5), "gain": RNG.random(40), "mood": RNG.random(40)},
        {"trial": range(40), "odor": choices(0, 1, 2), "licked": choices(0, 1)},
        {"mouse": choices("a", "b"), "dose": RNG.random(40), "mass": RNG.normal(25, 2, 40)},
        {"onset": RNG.uniform(3, 6, 40).cumsum(), "rt": RNG.random(40), "peak": RNG.random(40)},
        {"roi": range(40), "area": RNG.uniform(50, 90, 40), "snr": RNG.random(40)},
    ],
    ids=lambda columns: "-".join(columns),
)
def test_a_table_of_trials_is_refused_unless_the_caller_insists(tmp_path, columns):
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv")
    with pytest.raises(ValueError, match="table of trials.*--orientation"):
        load(tmp_path / "a.csv")
    assert load(tmp_path / "a.csv", orientation="frames-by-neurons").traces.shape[1] == 40


def test_frame_times_vouch_for_odd_neurons_beside_an_odd_stimulus(tmp_path):
    table = pd.DataFrame(
        {"time": np.arange(40) / 10, "CH": choices(0, 1, 2), "AVA": RNG.random(40)}
    )
    table.to_csv(tmp_path / "a.csv", index=False)
    assert_reads(load(tmp_path / "a.csv"), table.T[1:], ["CH", "AVA"], 10)


def test_a_bare_list_of_frame_neuron_and_value_is_refused(tmp_path):
    table = pd.DataFrame([(i, k / 10, TRACES[i, k]) for i, k in np.ndindex(6, 80)])
    for path in saved_every_way(tmp_path, table):
        with pytest.raises(ValueError, match="pivot"):
            load(path)


@pytest.mark.parametrize("n_neurons", [2, 3, 7])
@pytest.mark.parametrize("kind", ["noise", "binary", "counts", "sparse", "by brightness"])
@pytest.mark.parametrize("timed", [False, True])
def test_small_odd_recordings_still_load(tmp_path, kind, n_neurons, timed):
    rng, shape = np.random.default_rng(n_neurons), (n_neurons, 60)
    traces = {
        "noise": rng.normal(size=shape),
        "binary": rng.integers(0, 2, shape),
        "counts": rng.poisson(2, shape),
        "sparse": (rng.random(shape) < 0.1) * rng.gamma(2, 1, shape),
        "by brightness": (100 * calcium(*shape) + 400 * np.c_[1 : n_neurons + 1]).astype(int),
    }[kind]
    names = ["AVAL", "RIMR", "SMDV", "RID", "AIBL", "ASH", "URX"][:n_neurons]
    table = pd.DataFrame(traces.T, columns=names)
    if timed:  # with jitter and dropped frames
        steps = rng.normal(0.1, 0.005, 60) * (1 + (rng.random(60) < 0.1))
        table.insert(0, "time", steps.cumsum())
    for path in saved_every_way(tmp_path, table):
        np.testing.assert_allclose(load(path).traces, traces)


@every_format
def test_a_stack_of_trials_is_not_called_a_movie(tmp_path, save):
    save(tmp_path / "a.mat", {"dFoF": np.ones((40, 50, 30)), "movie": np.ones((64, 64, 20))})
    for variable in (None, "dFoF"):
        with pytest.raises(ValueError, match=r"holds dFoF \(40 x 50 x 30\), which .*end to end"):
            load(tmp_path / "a.mat", variable=variable)
    with pytest.raises(ValueError, match="a movie or a stack of trials"):
        load(tmp_path / "a.mat", variable="movie")


def test_a_folder_names_what_can_be_given_in_its_place(tmp_path):
    (tmp_path / "a_notes.txt").write_text("awake")
    np.save(tmp_path / "dff.npy", TRACES)
    with pytest.raises(ValueError, match="such as dff.npy, a_notes.txt"):
        load(tmp_path)
    for day in ("day1", "day2"):
        write_plane(tmp_path / day / "suite2p/plane0")
    with pytest.raises(ValueError, match="suite2p's output in day1, day2; give one"):
        load(tmp_path)
    assert load(tmp_path / "day1").format == "suite2p"
