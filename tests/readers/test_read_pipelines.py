"""suite2p, CaImAn and NWB output, and other people's real files."""

import h5py
import numpy as np
import pytest
import scipy.io
from recordings import TIMES, TRACES, assert_reads, calcium
from writers import CELLS, ISCELL, NEUROPIL, RAW, write_nwb, write_plane

from ensembles import load


@pytest.mark.parametrize("fs", [15, 15.0, np.float64(15), np.float32(15), np.int64(15)])
def test_suite2p_from_any_level_of_its_folder(tmp_path, fs):
    write_plane(tmp_path / "suite2p/plane0", fs=fs)
    for place in ("", "suite2p", "suite2p/plane0", "suite2p/plane0/F.npy"):
        assert_reads(load(tmp_path / place), TRACES[CELLS], CELLS, 15)


def test_suite2p_options(tmp_path):
    write_plane(tmp_path / "plane0", fs=None)
    assert_reads(load(tmp_path, neuropil=0, keep_rejected=True), RAW)
    assert_reads(load(tmp_path, variable="F"), RAW[CELLS], CELLS)
    with pytest.raises(ValueError, match="only zeros in spks"):
        load(tmp_path, variable="spks")
    np.save(tmp_path / "plane0/iscell.npy", ISCELL[:5])
    with pytest.raises(ValueError, match=r"iscell \(5 x 2\)"):
        load(tmp_path)
    np.save(tmp_path / "plane0/iscell.npy", 0 * ISCELL)
    with pytest.raises(ValueError, match="--keep-rejected"):
        load(tmp_path)


def test_planes_are_joined_once_and_without_padding(tmp_path):
    write_plane(tmp_path / "plane2")
    deeper = calcium(seed=2)
    write_plane(tmp_path / "plane10", frames=79, F=(deeper + 0.7 * NEUROPIL)[:, :79])
    padded = {"F": np.r_[RAW, deeper + 0.7 * NEUROPIL], "Fneu": np.r_[NEUROPIL, NEUROPIL]}
    for values in padded.values():
        values[6:, -1] = 0
    write_plane(tmp_path / "combined", iscell=np.r_[ISCELL, ISCELL], **padded)
    expected = np.r_[TRACES[CELLS], deeper[CELLS]][:, :79]
    assert_reads(load(tmp_path), expected, [f"plane{p}/{k}" for p in (2, 10) for k in CELLS], 7.5)
    assert_reads(load(tmp_path / "combined"), expected, CELLS + [6 + k for k in CELLS], 7.5)
    assert not load(tmp_path).assumed
    np.save(tmp_path / "combined/iscell.npy", np.ones((12, 2)))
    assert "combined/ differs" in load(tmp_path).assumed[0]


def test_a_combined_folder_with_only_curation_lends_it_to_the_planes(tmp_path):
    deeper = calcium(seed=2)
    write_plane(tmp_path / "plane0")
    write_plane(tmp_path / "plane1", F=deeper + 0.7 * NEUROPIL)
    (tmp_path / "combined").mkdir()
    np.save(tmp_path / "combined/iscell.npy", np.r_[ISCELL, 1 - ISCELL])
    assert "give the combined folder" in load(tmp_path).assumed[0]
    for place in ("combined", "combined/iscell.npy"):
        expected = np.r_[TRACES[CELLS], deeper[[1, 4]]]
        assert_reads(load(tmp_path / place), expected, [*CELLS, 7, 10], 7.5)
    np.save(tmp_path / "combined/iscell.npy", ISCELL)
    assert "give the combined folder" not in load(tmp_path).describe()
    with pytest.raises(ValueError, match="6 ROIs.*12.*folder above"):
        load(tmp_path / "combined")


@pytest.mark.parametrize("share", [0.4, np.float32(0.4), np.float64(0), 1])
@pytest.mark.parametrize("version", [0, 1])
def test_the_files_own_neuropil_coefficient_is_used(tmp_path, version, share):
    ops = {"neucoeff": share} if version == 0 else {"extraction": {"neuropil_coefficient": share}}
    ops["fs"] = 7.5
    plane = tmp_path / "plane0"
    write_plane(plane, ops=ops)
    arrays = {"F": RAW, "Fneu": NEUROPIL, "iscell": ISCELL}
    scipy.io.savemat(tmp_path / "alone.mat", arrays | {"ops": ops})
    scipy.io.savemat(plane / "Fall.mat", arrays | {"ops": {"nplanes": 2}})
    (plane / "ops.npy").rename(plane / ["ops.npy", "settings.npy"][version])
    for path in (plane, plane / "Fall.mat", tmp_path / "alone.mat"):
        assert_reads(load(path), (RAW - share * NEUROPIL)[CELLS], CELLS, 7.5)
        assert_reads(load(path, neuropil=0.7), TRACES[CELLS], CELLS, 7.5)


def test_fall_mat(tmp_path):
    stat = np.array([{"med": [1, 2], "lam": np.ones(9)}] * 6)
    arrays = {"F": RAW, "Fneu": NEUROPIL, "spks": RAW, "iscell": ISCELL, "stat": stat}
    scipy.io.savemat(tmp_path / "Fall.mat", arrays | {"ops": {"fs": 30, "meanImg": np.eye(99)}})
    assert_reads(load(tmp_path / "Fall.mat"), TRACES[CELLS], CELLS, 30)


def test_curation_in_the_viewer_outdates_that_in_fall_mat(tmp_path):
    arrays = {"F": RAW, "Fneu": NEUROPIL, "iscell": np.ones((6, 2)), "ops": {"fs": 10}}
    scipy.io.savemat(tmp_path / "Fall.mat", arrays)
    np.save(tmp_path / "iscell.npy", ISCELL)
    recording = load(tmp_path / "Fall.mat")
    assert_reads(recording, TRACES[CELLS], CELLS, 10)
    assert "iscell.npy" in recording.assumed[0] and "suite2p's default" in recording.notes[0]


def test_fluorescence_and_neuropil_saved_again_may_be_turned(tmp_path):
    np.savez(tmp_path / "a.npz", F=RAW.T, Fneu=NEUROPIL.T, fs=15)
    assert_reads(load(tmp_path / "a.npz"), rate=15)


def write_caiman(path, **estimates):
    with h5py.File(path, "w") as file:
        usual = {"C": TRACES, "YrA": NEUROPIL, "F_dff": "NoneType", "idx_components": "NoneType"}
        file.create_group("estimates").update(usual | estimates)
        file["params/data/fr"] = 30
    return path


def test_caiman(tmp_path):
    path = tmp_path / "a.hdf5"
    assert_reads(load(write_caiman(path)), rate=30)
    assert_reads(load(path, variable="C+YrA"), TRACES + NEUROPIL, rate=30)
    assert_reads(load(write_caiman(path, F_dff=RAW, idx_components=CELLS)), RAW[CELLS], CELLS, 30)
    with pytest.raises(ValueError, match="idx_components"):
        load(write_caiman(path, idx_components=[0, 6]))
    with pytest.raises(ValueError, match="no accepted"):
        load(write_caiman(path, idx_components=[]))


def test_choices_made_in_caimans_viewer_overrule_its_own(tmp_path):
    path = write_caiman(tmp_path / "a.hdf5", idx_components=[1, 4], accepted_list=CELLS)
    assert_reads(load(path), TRACES[CELLS], CELLS, 30)
    write_caiman(path, idx_components=range(6), accepted_list=[], rejected_list=[1.0, 4.0])
    assert_reads(load(path), TRACES[CELLS], CELLS, 30)
    series = {"Fluorescence/Raw": (TRACES, {"rate": 30.0})}
    marks = ISCELL[:, 0] > 0
    path = write_nwb(tmp_path / "a.nwb", series, keep=~marks, accepted=marks)
    assert_reads(load(path), TRACES[CELLS], [100 + k for k in CELLS], 30)


def test_nwb_scaling_timestamps_ids_and_curation(tmp_path):
    options = {"conversion": 2.0, "offset": 1.0, "timestamps": TIMES, "rows": [5, 1, 2, 3]}
    series = {"Fluorescence/Raw": (TRACES, options), "Fluorescence/Background": (RAW, options)}
    path = write_nwb(tmp_path / "a.nwb", series, keep=ISCELL[:, 0] > 0, accepted=[False] * 6)
    assert_reads(load(path), 2 * TRACES[[5, 2, 3]] + 1, [105, 102, 103], 20)


def test_nwb_from_suite2p_reads_as_its_folder_does(tmp_path):
    series = {
        f"{kind}/plane{p}": (traces, {"rate": 7.5, "rows": rows})
        for kind, traces in {"Fluorescence": RAW, "Neuropil": NEUROPIL, "Deconvolved": -RAW}.items()
        for p, rows in enumerate([[0, 1, 2], [3, 4, 5]])
    }
    path = write_nwb(tmp_path / "a.nwb", series, "suite2p_proc", iscell=ISCELL)
    ids = [100 + k for k in CELLS]
    assert_reads(load(path), TRACES[CELLS], ids, 7.5)
    assert_reads(load(path, variable="Deconvolved"), -RAW[CELLS], ids, 7.5)


def test_nwb_from_suite2p_loses_the_padding_of_its_shorter_plane(tmp_path):
    padded = RAW.copy()
    padded[3:, -1] = 0
    series = {
        f"Fluorescence/plane{p}": (padded, {"rate": 7.5, "rows": rows})
        for p, rows in enumerate([[0, 1, 2], [3, 4, 5]])
    }
    path = write_nwb(tmp_path / "a.nwb", series, "suite2p_proc")
    assert_reads(load(path), RAW[:, :-1], range(100, 106), 7.5)


def test_nwb_prefers_df_over_f_but_not_one_session_to_another(tmp_path):
    series = {"Fluorescence/a": (RAW, {"rate": 5.0}), "DfOverF/a": (TRACES, {"rate": 5.0})}
    assert_reads(load(write_nwb(tmp_path / "a.nwb", series)), ids=range(100, 106), rate=5)
    series["DfOverF/b"] = series["Fluorescence/a"]
    with pytest.raises(ValueError, match="DfOverF/a, ophys/DfOverF/b.*--variable"):
        load(write_nwb(tmp_path / "a.nwb", series))


@pytest.mark.parametrize("description", ["ROIs from suite2p, corrected", "suite2p_proc"])
def test_nwb_neuropil_is_not_subtracted_twice(tmp_path, description):
    series = {"Fluorescence/corrected": TRACES, "Fluorescence/neuropil": NEUROPIL}
    series = {name: (traces, {"rate": 5.0}) for name, traces in series.items()}
    path = write_nwb(tmp_path / "a.nwb", series, description)
    assert_reads(load(path), ids=range(100, 106), rate=5)
    assert_reads(load(path, neuropil=1), TRACES - NEUROPIL, range(100, 106), 5)


@pytest.mark.parametrize(
    ("name", "is_activity"),
    [
        ("baseline_corrected", True),
        ("BackgroundSubtracted", True),
        ("dff_rolling_baseline", True),
        ("traces_minus_neuropil", True),
        ("baseline", False),
        ("neuropil_dff", False),
        ("deconvolved", False),
    ],
)
def test_df_over_f_is_not_passed_over_for_how_it_was_made(tmp_path, name, is_activity):
    series = {"Fluorescence/a": (RAW, {"rate": 5.0}), f"DfOverF/{name}": (TRACES, {"rate": 5.0})}
    path = write_nwb(tmp_path / "a.nwb", series)
    assert_reads(load(path), TRACES if is_activity else RAW, range(100, 106), 5)


@pytest.mark.parametrize("way", ["link", "group", "virtual"])
def test_nwb_data_in_a_missing_file_is_named(tmp_path, way):
    path = write_nwb(tmp_path / "a.nwb", {"DfOverF/a": (TRACES, {"rate": 5.0})})
    place = "processing/ophys/DfOverF/a" + ("" if way == "group" else "/data")
    with h5py.File(path, "a") as file, h5py.File(tmp_path / "other.h5", "w") as other:
        other["data"] = TRACES.T
        del file[place]
        if way == "virtual":
            layout = h5py.VirtualLayout((80, 6), float)
            layout[:] = h5py.VirtualSource("other.h5", "data", (80, 6))
            file.create_virtual_dataset(place, layout)
        else:
            file[place] = h5py.ExternalLink("other.h5", "data")
        file["acquisition/movie"] = h5py.ExternalLink("movie.h5", "movie")
    if way != "group":
        assert_reads(load(path), ids=range(100, 106), rate=5)
    (tmp_path / "other.h5").unlink()
    with pytest.raises(ValueError, match="DfOverF/a.* in another file, other.h5, which is missing"):
        load(path)


def test_a_plain_series_in_nwb_is_offered(tmp_path):
    path = write_nwb(tmp_path / "a.nwb", {})
    with h5py.File(path, "a") as file:
        file["acquisition/calcium/data"] = TRACES.T
        file.create_dataset("acquisition/calcium/starting_time", data=0.0).attrs["rate"] = 5.0
    with pytest.raises(ValueError, match="acquisition/calcium/data .*--variable"):
        load(path)
    assert_reads(load(path, variable="acquisition/calcium/data"), rate=5)


@pytest.mark.parametrize(
    ("name", "shape", "rate"),
    [
        ("zebrafish-tectum/zf1.ca2", (143, 1950), None),
        ("bine/binary_matrix.dat", (400, 1000), None),
        ("formats/suite2p", (5, 201), 5),
        ("formats/Animal01_day01_traces.csv", (7, 24096), 17),
        ("formats/Results.xls", (10, 298), None),
        ("formats/sample_cellset_msr_1.hdf5", (5, 100), 20),
        ("formats/test_nwb.nwb", (19, 1000), None),
        ("formats/raster_example.mat", (486, 3746), None),
        ("formats/Calcium_traces_04.mat", (1005, 260), None),
        ("formats/dg_events.csv", (122, 3596), 10),
        ("formats/sample_data.xlsx", (2, 3000), None),
        ("mouse/pat-map/spatial_reward_data.mat", (343, 2334), None),
    ],
)
def test_real_files_are_read_unaided(shared_data, name, shape, rate):
    recording = load(shared_data / name)
    assert recording.traces.shape == shape
    assert recording.frame_rate == (rate and pytest.approx(rate, rel=0.001))


def test_a_real_file_with_song_beside_its_traces_is_ambiguous(shared_data):
    path = shared_data / "formats/MackeviciusData.mat"
    with pytest.raises(ValueError, match="NEURAL.*SONG"):
        load(path)
    assert load(path, variable="NEURAL").traces.shape == (75, 666)
