"""suite2p, CaImAn and NWB output, and other people's real files."""

from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
import scipy.io
from recordings import TIMES, TRACES, assert_reads, calcium

from ensembles import load

NEUROPIL = calcium(seed=1) + 5
RAW = TRACES + 0.7 * NEUROPIL
ISCELL = np.c_[[1, 0, 1, 1, 0, 1], [0.1, 0.9, 0.2, 0.9, 0.9, 0.9]]
CELLS = [0, 2, 3, 5]


def write_plane(folder, frames=80, fs=7.5, **changes):
    folder.mkdir(parents=True)
    arrays = {"F": RAW[:, :frames], "Fneu": NEUROPIL[:, :frames], "spks": np.zeros((6, frames))}
    arrays |= {"iscell": ISCELL, "ops": {"tau": np.float64(1.5), "fs": fs, "nplanes": 2}}
    for name, values in (arrays | changes).items():
        np.save(folder / f"{name}.npy", values)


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
    write_plane(tmp_path / "plane10", frames=79)
    padded = {"F": np.r_[RAW, RAW], "Fneu": np.r_[NEUROPIL, NEUROPIL]}
    for values in padded.values():
        values[6:, -1] = 0
    write_plane(tmp_path / "combined", iscell=np.r_[ISCELL, ISCELL], **padded)
    expected = TRACES[CELLS * 2, :79]
    assert_reads(load(tmp_path), expected, [f"plane{p}/{k}" for p in (2, 10) for k in CELLS], 7.5)
    assert_reads(load(tmp_path / "combined"), expected, CELLS + [6 + k for k in CELLS], 7.5)
    assert not load(tmp_path).assumed
    np.save(tmp_path / "combined/iscell.npy", np.ones((12, 2)))
    assert "combined/ differs" in load(tmp_path).assumed[0]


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


def write_nwb(path, series, description="test", **columns):
    """Write, with the reference library, `series`: {"Container/name": (traces, options)}."""
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile(description, "id", datetime(2020, 1, 1, tzinfo=UTC))
    plane = file.create_imaging_plane(
        name="plane",
        optical_channel=pynwb.ophys.OpticalChannel(
            name="green", description="green", emission_lambda=500.0
        ),
        description="plane",
        device=file.create_device("microscope"),
        excitation_lambda=920.0,
        indicator="GCaMP",
        location="V1",
    )
    module = file.create_processing_module("ophys", "ophys")
    module.add(pynwb.ophys.ImageSegmentation())
    table = module["ImageSegmentation"].create_plane_segmentation("rois", plane, name="rois")
    for k in range(6):
        table.add_roi(id=100 + k, image_mask=np.eye(2))
    for name, values in columns.items():
        table.add_column(name, name, data=list(values))
    for place, (traces, options) in series.items():
        container, name = place.split("/")
        if container not in module.data_interfaces:
            module.add(getattr(pynwb.ophys, container, pynwb.ophys.Fluorescence)(name=container))
        rows = options.get("rows", list(range(6)))
        module[container].create_roi_response_series(
            name=name,
            data=traces[rows].T,
            rois=table.create_roi_table_region("rois", region=rows),
            unit="a.u.",
            **{key: value for key, value in options.items() if key != "rows"},
        )
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path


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
