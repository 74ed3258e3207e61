"""Rows that are not distinct, living cells."""

import numpy as np
import pytest
import scipy.io
from recordings import NAMES, TRACES, assert_reads, calcium
from writers import NEUROPIL, RAW, write, write_nwb, write_plane

from ensembles import load
from ensembles.readers.copies import means_of_others, near_copies


def write_cells(folder, raw, rejected=()):
    marks = np.ones((len(raw), 2))
    marks[list(rejected), 0] = 0
    neuropil = calcium(*raw.shape, seed=9) + 5
    write_plane(folder, F=raw.astype("f4"), Fneu=neuropil.astype("f4"), iscell=marks)
    return raw - 0.7 * neuropil


@pytest.mark.parametrize("level", [0, 4095])
def test_a_dead_roi_does_not_become_its_neuropil(tmp_path, level):
    raw = RAW.copy()
    raw[[1, 4]] = level
    living = [0, 2, 3, 5]
    write_plane(tmp_path / "plane0", F=raw, spks=NEUROPIL)
    scipy.io.savemat(tmp_path / "a.mat", {"F": raw, "Fneu": NEUROPIL, "spks": raw, "fs": 7.5})
    for path in (tmp_path, tmp_path / "a.mat"):
        recording = load(path, keep_rejected=True)
        assert_reads(recording, TRACES[living], living, 7.5)
        assert "2 dead ROIs, whose fluorescence never changes (1, 4)" in recording.left_out
    assert load(tmp_path, variable="spks", keep_rejected=True).neuron_ids.tolist() == living
    np.save(tmp_path / "plane0/F.npy", 0 * raw)
    with pytest.raises(ValueError, match="only dead ROIs"):
        load(tmp_path)


def test_suite2ps_nwb_export_loses_dead_and_merged_rois_too(tmp_path):
    raw = RAW.copy()
    raw[1], raw[5] = 0, (raw[0] + raw[3]) / 2
    series = {"Fluorescence": raw, "Neuropil": NEUROPIL, "Deconvolved": TRACES}
    series = {f"{kind}/plane0": (values, {"rate": 5.0}) for kind, values in series.items()}
    path = write_nwb(tmp_path / "a.nwb", series, "suite2p_proc")
    assert_reads(load(path), (raw - 0.7 * NEUROPIL)[[2, 4, 5]], [102, 104, 105], 5)
    assert_reads(load(path, variable="Deconvolved"), TRACES[[2, 4, 5]], [102, 104, 105], 5)


def test_merged_rois_replace_their_parts(tmp_path):
    cells = 100 + 20 * calcium(12, 200)
    merges = [[0, 7], [1, 2, 9], [0, 7, 11], [4, 5]]
    raw = np.r_[cells, [cells[parts].mean(axis=0) for parts in merges]]
    corrected = write_cells(tmp_path / "plane0", raw, rejected=[2, 15])
    kept = [3, 4, 5, 6, 8, 10, 13, 14]
    recording = load(tmp_path)
    assert recording.neuron_ids.tolist() == kept
    np.testing.assert_allclose(recording.traces, corrected[kept], atol=1e-4)
    assert "0 in 14, 1 in 13, 7 in 14, 9 in 13, 11 in 14, 12 in 14" in recording.describe()
    assert len(load(tmp_path, keep_copies=True).traces) == 14


@pytest.mark.parametrize("seed", range(8))
def test_means_are_found_whatever_their_parts_share(seed):
    rng = np.random.default_rng(seed)
    traces = calcium(400, 300, seed) * rng.lognormal(0, 0.7, (400, 1)) + calcium(1, 300, 99)
    parts = rng.choice(200, 2 + seed % 4, replace=False)
    traces[parts] += seed % 2 * 5 * calcium(1, 300, 98)
    assert not means_of_others(traces.astype("f4"))
    row = [399, 220][seed % 2]  # The planes' merged ROIs lie in the middle of combined/.
    traces[row] = traces[parts].mean(axis=0)
    assert means_of_others((500 + 30 * traces).astype("f4")) == {row: set(parts.tolist())}


def test_exact_copies_are_left_out_and_the_ids_stay_right(tmp_path):
    traces = TRACES[[0, 1, 0, 3, 1, 5]]
    traces[[1, 4], 7] = np.nan
    path = write(tmp_path, [NAMES, *traces.T])
    recording = load(path)
    assert_reads(recording, traces[[0, 1, 3, 5]], [NAMES[k] for k in (0, 1, 3, 5)])
    assert "cell c copies cell ä, cell e copies cell b" in recording.left_out[0]
    assert_reads(load(path, keep_copies=True), traces, NAMES)


def test_a_copied_roi_is_found_under_a_different_neuropil(tmp_path):
    write_cells(tmp_path / "plane0", RAW[[0, 1, 2, 1, 4]])
    assert load(tmp_path).neuron_ids.tolist() == [0, 1, 2, 4]


def test_rasters_keep_rows_that_chance_or_a_noiseless_ensemble_could_match(tmp_path):
    raster = np.random.default_rng(0).random((12, 300)) < 0.2
    raster[:2] = False
    raster[2:4] = np.arange(300) == 50
    raster[4:7], raster[11] = raster[4], raster[7]
    np.save(tmp_path / "a.npy", raster)
    recording = load(tmp_path / "a.npy")
    assert_reads(recording, raster[:11])
    assert "(2 = 3, 4 = 5 = 6)" in recording.describe()


def test_near_copies_are_flagged_and_partners_in_an_ensemble_are_not(tmp_path):
    rng = np.random.default_rng(0)
    traces = calcium(10, 500) + 50 * np.exp(-np.arange(500) / 200)
    traces[:4] += 2 * calcium(1, 500, seed=1)
    traces[8] = 3 * traces[5] + 7 + rng.normal(0, 0.1, 500)
    np.save(tmp_path / "a.npy", traces)
    recording = load(tmp_path / "a.npy")
    assert_reads(recording, traces)
    assert recording.assumed[-1].endswith("outlined twice: 5 and 8")


def test_the_sketch_finds_the_near_copies_that_comparing_every_pair_does():
    rng = np.random.default_rng(0)
    traces = calcium(700, 900)
    traces[600:] = traces[:100] + rng.normal(0, 1, (100, 900)) * np.linspace(0, 0.2, 101)[1:, None]
    alike = (np.corrcoef(traces) > 0.97) & (np.corrcoef(np.diff(traces)) > 0.85)
    expected = [tuple(pair) for pair in np.argwhere(np.triu(alike, 1)).tolist()]
    assert 30 < len(expected) < 90
    assert near_copies(traces) == expected
