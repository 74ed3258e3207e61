"""Write made-up recordings as the labs' programs do."""

from datetime import UTC, datetime

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from recordings import TRACES, calcium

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


def save_v73(path, variables):
    def put(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, inner in value.items():
                put(item, key, inner)
        elif isinstance(value, str):
            codes = np.array([[ord(c)] for c in value], dtype="u2")
            item, kind = group.create_dataset(name, data=codes), "char"
        elif np.asarray(value).dtype == object:
            store = group.file.require_group("#refs#")
            cells = [put(store, f"{name}{k}", text).ref for k, text in enumerate(value)]
            item, kind = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype), "cell"
        else:
            item, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def save_npz(path, variables):
    with path.open("wb") as file:
        np.savez(file, **{k: v.astype(str) if k == "names" else v for k, v in variables.items()})


def save_v7(path, variables):
    scipy.io.savemat(path, variables, do_compression=True)


SAVERS = [scipy.io.savemat, save_v7, save_v73, save_hdf5, save_npz]
every_format = pytest.mark.parametrize("save", SAVERS, ids=lambda save: save.__name__)


def write(folder, rows, separator=",", decimal=".", end="\n", encoding="utf-8", above=()):
    lines = [separator.join(str(cell).replace(".", decimal) for cell in row) for row in rows]
    path = folder / "traces.csv"
    path.write_bytes(end.join([*above, *lines, ""]).encode(encoding))
    return path


def write_workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(folder / "traces.xlsx")
    return folder / "traces.xlsx"


def save_dataframe(path, table, key="df"):
    """Store `table` in pandas' fixed layout, with a block for each type, without PyTables."""
    with h5py.File(path, "a") as file:
        group = file.create_group(key)
        blocks = table.columns.groupby(table.dtypes.astype(str)).values()
        group.attrs.update(pandas_type=np.bytes_("frame"), nblocks=len(blocks))

        def put(name, labels):
            values = labels.to_numpy()
            group[name] = values.astype("S") if values.dtype == object else values
            group[name].attrs["name"] = np.bytes_(labels.name or "N.")

        put("axis0", table.columns)
        put("axis1", table.index)
        for k, names in enumerate(blocks):
            put(f"block{k}_items", names)
            group[f"block{k}_values"] = table[names].to_numpy()
    return path
