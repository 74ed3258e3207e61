"""Each refusal that points to a recipe is cured by that recipe, as the page prints it."""

import json
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from recordings import TIMES, TRACES, assert_reads

from ensembles import load
from ensembles.commands.cli import main
from ensembles.readers.labels import load_labels
from ensembles.report import folder, sensitivity

PAGE = (Path(__file__).parents[2] / "book/recipes.md").read_text(encoding="utf-8")
COUNTS = np.random.default_rng(0).poisson(0.4, (4, 100))
COUNTS[0, [0, -1]] = 1
ROWS, FRAMES = np.repeat(np.indices(COUNTS.shape).reshape(2, -1), COUNTS.ravel(), axis=1)
SPIKES = 0.05 * (FRAMES + np.random.default_rng(0).uniform(0.1, 0.9, FRAMES.size))
SPIKES[0] = 0
SPIKES = SPIKES[np.lexsort([SPIKES, ROWS])]
UNITS = [3, 5, 8, 13]


@pytest.fixture(autouse=True)
def work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(heading):
    section = re.search(rf"(?ms)^#+ {heading}\n(.*?)(?:^##|\Z)", PAGE)[1]
    return re.findall(r"(?s)```python\n(.*?)```", section)


def cure(path, run=lambda code: exec(code, {})):
    """Follow the refusal of `path` to the page, run what it says, and load the result."""
    with pytest.raises(ValueError, match="recipes page") as refusal:
        load(path)
    assert "damaged" not in str(refusal.value)
    steps = blocks(re.search(r'under "(.+?)"', str(refusal.value))[1])
    if len(steps) > 1:
        steps = [next(step for step in steps if f'"{path}' in step), steps[-1]]
    run("\n".join(blocks("Convert a file: recipes") + steps))
    return load(next(Path().glob("traces.*")))


def test_a_list_of_spikes():
    np.savetxt("spikes.txt", np.c_[np.take(UNITS, ROWS), SPIKES])
    assert_reads(cure("spikes.txt"), COUNTS, UNITS, 20)


def test_columns_of_spike_times():
    columns = {f"n{k}": pd.Series(SPIKES[np.equal(ROWS, k)]) for k in range(4)}
    pd.DataFrame(columns).to_csv("spikes.csv", index=False)
    assert_reads(cure("spikes.csv"), COUNTS, list(columns), 20)


def test_a_phy_folder():
    Path("phy").mkdir()
    np.save("phy/spike_times.npy", (30_000 * SPIKES[:, None]).astype("u8"))
    np.save("phy/spike_clusters.npy", np.take(UNITS, ROWS))
    groups = "cluster_id\tgroup\n3\tgood\n5\tnoise\n8\tgood\n13\tgood\n"
    Path("phy/cluster_group.tsv").write_text(groups)
    assert_reads(cure("phy"), COUNTS[[0, 2, 3]], [3, 8, 13], 20)


def test_nwb_units():
    with h5py.File("units.nwb", "w") as file:
        ends = COUNTS.sum(axis=1).cumsum().astype("u1")
        file.create_group("units").update(id=UNITS, spike_times=SPIKES, spike_times_index=ends)
    assert_reads(cure("units.nwb"), COUNTS, UNITS, 20)


def test_a_stack_of_trials():
    scipy.io.savemat("trials.mat", {"dFoF": TRACES.reshape(6, 4, 20)})
    assert_reads(cure("trials.mat"))


def test_cells_of_trials():
    neurons = {f"neuron{k}": np.empty(4, dtype=object) for k in range(6)}
    for cell, trace in zip(neurons.values(), TRACES, strict=True):
        cell[:] = list(trace.reshape(4, 20))
    scipy.io.savemat("cells.mat", {"D": neurons | {"nTrials": 4}})
    assert_reads(cure("cells.mat"), ids=list(neurons))


def test_one_value_a_line():
    rows = [(k, i, TRACES[i, k]) for k, i in np.ndindex(80, 6)]
    pd.DataFrame(rows, columns=["frame", "neuron", "dff"]).to_csv("long.csv", index=False)
    assert_reads(cure("long.csv"), ids=[f"cell {k}" for k in range(6)])


def test_matlab_version_4():
    scipy.io.savemat("old.mat", {"dff": TRACES, "fs": 20.0}, format="4")
    assert_reads(cure("old.mat"), rate=20)


def test_json():
    Path("worm.json").write_text(json.dumps(list(zip(TIMES, TRACES.T.tolist(), strict=True))))
    assert_reads(cure("worm.json"), rate=20)


def needs(*libraries):
    """Mark a recipe whose libraries `make integration` installs."""
    absent = [name for name in libraries if not find_spec(name)]
    reason = f"a recipe of the recipes page needs {' and '.join(absent)}, of the extra 'recipes'"
    return lambda test: pytest.mark.integration(
        pytest.mark.skipif(absent != [], reason=reason)(test)
    )


@needs("tables")
def test_pandas_table_format():
    table = pd.DataFrame(TRACES.T, TIMES).add_prefix("n")
    table.to_hdf("table.h5", key="df", format="table")
    assert_reads(cure("table.h5"), ids=table.columns, rate=20)


def run_apart(code):
    subprocess.run([sys.executable, "-c", code], check=True)


@needs("xarray", "zarr")
def test_minian():
    # Zarr starts an event loop that it never closes, so it gets a process of its own.
    ids = [2, 3, 5, 7, 11, 13]
    axes = {"unit_id": ids, "frame": list(range(80))}
    traces = f"xarray.DataArray({TRACES.tolist()}, {axes}, name='C')"
    run_apart(f"import xarray; {traces}.to_zarr('minian/C.zarr', zarr_format=2)")
    assert_reads(cure("minian", run_apart), ids=ids)


@needs("isx")
def test_an_inscopix_cell_set():
    import isx

    timing = isx.Timing(num_samples=80, period=isx.Duration.from_msecs(50))
    cells = isx.CellSet.write("cells.isxd", timing, isx.Spacing(num_pixels=(4, 4)))
    for k, trace in enumerate(TRACES):
        cells.set_cell_data(k, np.eye(4, dtype="f4"), trace.astype("f4"), f"C{k}")
    cells.flush()
    del cells
    assert_reads(cure("cells.isxd"), ids=[f"C{k}" for k in range(6)], rate=20)


def cures_for_a_measurement(n_frames, rate):
    """Return the blocks of the two recipes that the refusal of behaviour.csv names."""
    with pytest.raises(ValueError, match="continuous variable") as refusal:
        load_labels("behaviour.csv", n_frames, rate)
    return [blocks(heading) for heading in re.findall(r'under "(.+?)"', str(refusal.value))]


@pytest.mark.parametrize("rate", [5, 20])
def test_labels_from_a_measurement(rate):
    times = np.arange(100 * rate) / rate
    table = pd.DataFrame({"position_cm": 5 * times % 100 + 0.01, "speed": abs(times % 20 - 9.99)})
    table.assign(**({} if rate == 5 else {"time_s": times})).to_csv("behaviour.csv", index=False)
    (read, cut, threshold, save), _ = cures_for_a_measurement(500, 5)
    exec("\n".join([*blocks("Convert a file: recipes"), read, cut, save]), {})
    labels = load_labels("labels.csv", 500, 5)
    assert labels.names == [str(centre) for centre in range(5, 100, 10)]
    assert labels.starts.tolist() == list(range(0, 500, 10))
    assert labels.which.tolist() == list(range(10)) * 5
    exec("\n".join([*blocks("Convert a file: recipes"), read, threshold, save]), {})
    labels = load_labels("labels.csv", 500, 5)
    assert labels.names == ["running"] and labels.starts.tolist() == [0, *range(60, 500, 100)]


def tuning_curves(source, monkeypatch):
    """Return the recipe's curves of the probability, and of the mean activity."""
    monkeypatch.setattr(folder, "write_pages", lambda *_: None)
    _, (whole, mean) = cures_for_a_measurement(load(source).traces.shape[1], 5)
    assert main(["detect", str(source), "--out", "results"]) == 0
    curves = []
    for code in (whole, re.sub(r".*found\.activation.*\n", mean, whole)):
        exec("\n".join([*blocks("Convert a file: recipes"), code]), names := {})
        curves.append(names["curves"])
    return curves


@needs("pynapple")
def test_tuning_curves_leave_out_missing_frames_and_positions(monkeypatch):
    rng, ticks = np.random.default_rng(0), np.arange(3000) / 12.5
    place = np.arange(1200) % 20  # 5 cm a frame
    raster = rng.random((20, 1200)) < 0.02
    raster[:8] |= (place // 2 == 7) & (rng.random((8, 1200)) < 0.9)
    # Half of the laps lose their frames in the field, and some lose their positions before it.
    traces = np.where((np.arange(1200) % 40 >= 32) & (place < 18), np.nan, raster)
    np.savez("traces.npz", traces=traces, frame_rate=5)
    position = np.where((ticks % 12 > 1) & (ticks % 12 < 3.3), np.nan, (25 * ticks + 2.5) % 100)
    pd.DataFrame({"time_s": ticks, "position_cm": position}).to_csv("behaviour.csv", index=False)
    probability, mean = tuning_curves("traces.npz", monkeypatch)
    assert probability.idxmax().tolist() == mean.idxmax().tolist() == [75]
    assert probability[0][75] > 0.9 and probability[0].drop(75).max() < 0.05 and mean[0][75] > 2


@needs("pynapple")
def test_tuning_curves_on_the_shared_track(shared_data, monkeypatch):
    case = shared_data / "cases/experiments/track_position"
    Path("behaviour.csv").write_bytes((case / "position.csv").read_bytes())
    for curves in tuning_curves(case / "traces.npz", monkeypatch):
        assert curves.idxmax().tolist() == [45]


def fewest_events(monkeypatch, capsys, *options, participation=0.6):
    """Run the command, then the recipe in the report's folder, and return what that prints."""
    monkeypatch.setattr(folder, "write_pages", lambda *_: None)
    traces = (np.random.default_rng(0).random((40, 900)) < 0.08).astype(float)
    traces[:, 100:105] = np.nan
    np.save("traces.npy", traces)
    assert main(["detect", "traces.npy", "--out", ".", "--bin-frames", "1", *options]) == 0
    capsys.readouterr()
    [code] = blocks(sensitivity.RECIPE_TITLE)
    assert code == sensitivity.RECIPE  # which the report shows
    exec(code.replace("= 10, 0.6", f"= 10, {participation}"), {})
    return capsys.readouterr().out.splitlines()


@pytest.mark.slow
def test_the_fewest_events_that_are_found(monkeypatch, capsys):
    *tried, answer = fewest_events(monkeypatch, capsys, "--epochs", "0,450")
    counts = [re.fullmatch(r"(\d+) events: (\d) of 9 ensembles found", line) for line in tried]
    *missed, found = [int(count[2]) for count in counts]
    assert max(missed) < 5 <= found and int(counts[-1][1]) <= 25
    assert answer == f"The fewest events that are found: {counts[-1][1]}"


@pytest.mark.slow
def test_no_number_of_events_is_enough_if_the_members_hardly_take_part(monkeypatch, capsys):
    *tried, answer = fewest_events(monkeypatch, capsys, participation=0.05)
    assert len(tried) == 6 and answer == "Even with 80 events, most ensembles were missed."


def test_the_cures_that_fit_in_the_message():
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_array(TRACES))
    with pytest.raises(ValueError, match=r"SciPy sparse matrix.*toarray"):
        load("sparse.npz")
    np.save("dense.npy", scipy.sparse.load_npz("sparse.npz").toarray())
    assert_reads(load("dense.npy"))
    np.save("records.npy", np.rec.fromarrays(TRACES, names=list("abcdef")))
    with pytest.raises(ValueError, match=r"record array.*DataFrame"):
        load("records.npy")
    pd.DataFrame(np.load("records.npy")).to_csv("table.csv")
    assert_reads(load("table.csv"), ids="abcdef")


def test_every_recipe_that_a_message_names_is_on_the_page():
    sources = (Path(__file__).parents[2] / "ensembles/readers").rglob("*.py")
    named = {h for p in sources for h in re.findall(r"recipe\('(.+?)'\)", p.read_text("utf-8"))}
    assert len(named) > 5 and all(map(blocks, named))
