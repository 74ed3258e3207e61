"""A table as people save it reads the same as a clean one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recordings import NAMES, TIMES, TRACES, assert_reads, calcium
from writers import save_dataframe, write, write_workbook

from ensembles import load

FRAMES = list(range(80))
IDS = [3, 4, 9, 17, 20, 41]


def tall(header, *margins):
    rows = [
        [*row[: len(margins)], *row[-1]] for row in zip(*margins, TRACES.T.tolist(), strict=True)
    ]
    return ([header] if header else []) + rows


def wide(header, *margins):
    rows = [[*row[: len(margins)], *row[-1]] for row in zip(*margins, TRACES.tolist(), strict=True)]
    return ([header] if header else []) + rows


HASHES = [f"#{k}" for k in IDS]
CLOCK = [f"13:59:{t:06.3f}" for t in TIMES]
# name: (rows, ids, frame rate)
LAYOUTS = {
    "bare wide": (wide(None), None, None),
    "bare tall": (tall(None), None, None),
    "time row": (wide(list(TIMES)), None, 20),
    "time column": (tall(None, TIMES), None, 20),
    "index and time columns": (tall(None, FRAMES, TIMES), None, 20),
    "frame column": (tall(None, FRAMES), None, None),
    "id column": (wide(None, IDS), IDS, None),
    "unsorted id row": (tall(IDS[::-1]), IDS[::-1], None),
    "id column and time row": (wide([0, *TIMES], IDS), IDS, 20),
    "names": (tall(NAMES), NAMES, None),
    "seconds": (tall(["Time (s)", *NAMES], TIMES), NAMES, 20),
    "milliseconds": (tall(["time_ms", *NAMES], [50 * k for k in FRAMES]), NAMES, 20),
    "foreign time": (tall(["czas", *NAMES], TIMES), NAMES, 20),
    "clock time": (tall(["Timestamp", *NAMES], CLOCK), NAMES, 20),
    "frame and time": (tall(["Frame", "t", *NAMES], FRAMES, TIMES), NAMES, 20),
    "behaviour": (tall(["stimulus", *NAMES], [k % 2 for k in FRAMES]), NAMES, None),
    "numbered cells": (tall(["time", *IDS], TIMES), IDS, 20),
    "pandas tall": (tall(["", *IDS], FRAMES), IDS, None),
    "pandas wide": (wide(["", *FRAMES], IDS), IDS, None),
    "pandas no index": (wide(FRAMES), None, None),
    "R wide": (wide(["", *(f"V{k}" for k in FRAMES)], range(1, 7)), range(1, 7), None),
    "named rows": (wide(None, NAMES), NAMES, None),
    "named rows and times": (wide(["time (s)", *TIMES], NAMES), NAMES, 20),
    "named rows and frames": (wide(["cell", *(f"frame_{k}" for k in FRAMES)], NAMES), NAMES, None),
    "unit in brackets": (tall(["Axis [ms]", *NAMES], [50 * k for k in FRAMES]), NAMES, 20),
    "durations": (tall(["", *NAMES], [f"0 days 00:00:{t:09.6f}" for t in TIMES]), NAMES, 20),
    "hashes": (tall(HASHES), HASHES, None),
    "hashed rows": (wide(None, HASHES), HASHES, None),
    "letters": (tall(list("PQRSTU")), list("PQRSTU"), None),
    "MATLAB table": (wide([f"dff{k + 1}" for k in FRAMES]), None, None),
    "area": (wide(["roi", "area_um2", *FRAMES], IDS, TIMES[:6]), IDS, None),
    "coordinates": (wide(["roi", "x", "y", *TIMES], IDS, TIMES[:6], IDS), IDS, 20),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_as_text_and_as_a_workbook(tmp_path, layout):
    rows, ids, rate = LAYOUTS[layout]
    assert_reads(load(write(tmp_path, rows)), ids=ids, rate=rate)
    assert_reads(load(write(tmp_path, rows, ";", ",", "\r\n", "utf-16")), ids=ids, rate=rate)
    shifted = [["Mouse 3"], [], *(["", *row] for row in rows)]
    assert_reads(load(write_workbook(tmp_path, data=shifted)), ids=ids, rate=rate)


@pytest.mark.parametrize("layout", LAYOUTS)
@given(
    dialect=st.sampled_from([(",", "."), (", ", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    above=st.sampled_from([(), ("Mouse 3, day 1", ""), ("sep=;",), ("# by hand", "2024")]),
)
def test_the_way_of_saving_changes_nothing(tmp_path_factory, layout, dialect, end, encoding, above):
    rows, ids, rate = LAYOUTS[layout]
    path = write(tmp_path_factory.getbasetemp(), rows, *dialect, end, encoding, above)
    assert_reads(load(path), ids=ids, rate=rate)


@pytest.mark.parametrize("spelling", ["", "NaN", " nan", "NA", "#N/A", "null", "-", "-1.#IND"])
@pytest.mark.parametrize("layout", ["bare tall", "names", "bare wide"])
def test_missing_values_stay_in_place(tmp_path, layout, spelling):
    rows = [list(row) for row in LAYOUTS[layout][0]]
    rows[layout == "names"][0] = rows[-1][-1] = spelling
    expected = TRACES.copy()
    expected[0, 0] = expected[-1, -1] = np.nan
    assert_reads(load(write(tmp_path, rows)), expected, LAYOUTS[layout][1])


def test_a_missing_first_frame_and_an_empty_neuron_are_kept(tmp_path):
    rows = [[*row[:3], "", *row[4:]] for row in tall(["time", *NAMES], TIMES)]
    rows[0][3], rows[1][1:] = NAMES[2], [""] * 6
    expected = TRACES.copy()
    expected[2] = expected[:, 0] = np.nan
    assert_reads(load(write(tmp_path, rows)), expected, NAMES, 20)


@pytest.mark.parametrize(("line", "column"), [(1, 0), (1, 3), (40, 0), (80, 6)])
def test_a_typing_slip_is_named_by_its_place(tmp_path, line, column):
    rows = tall(["time", *NAMES], TIMES)
    rows[line][column] = "0.1x"
    with pytest.raises(ValueError, match=f"'0.1x' in line {line + 1}, column {column + 1}"):
        load(write(tmp_path, rows))


@pytest.mark.parametrize("layout", ["named rows", "named rows and frames"])
def test_a_slip_in_the_first_neurons_row_does_not_lose_the_neuron(tmp_path, layout):
    rows = [list(row) for row in LAYOUTS[layout][0]]
    rows[-6][1] = "0.1x"
    with pytest.raises(ValueError, match="'0.1x' in line [12], column 2"):
        load(write(tmp_path, rows))


def test_a_line_of_units_gives_the_rate(tmp_path):
    rows = tall(["Time", *NAMES], 1000 * TIMES)
    rows.insert(1, ["ms", *[""] * 6])
    assert_reads(load(write(tmp_path, rows)), ids=NAMES, rate=20)


def test_a_time_column_for_each_neuron(tmp_path):
    rows = np.array([line for trace in TRACES for line in (TIMES, trace)]).T.tolist()
    assert_reads(load(write(tmp_path, rows)), rate=20)
    header = [f"{axis}{k}" for k in range(6) for axis in "XY"]
    assert_reads(load(write(tmp_path, [header, *rows])), ids=header[1::2], rate=20)


def test_unsorted_numbers_above_a_binary_raster_are_ids(tmp_path):
    raster = calcium(12) > 1.5
    ids = [7 * k % 31 for k in range(12)]
    assert_reads(load(write(tmp_path, [ids, *raster.T.astype(int)])), raster, ids)


def test_frames_sorted_as_text_are_pointed_out(tmp_path):
    header = ["cell", *sorted(f"frame_{k}" for k in FRAMES)]
    assert "'frame_2' follows 'frame_19'" in load(write(tmp_path, wide(header, NAMES))).assumed[0]


def test_a_file_cut_inside_a_line_is_refused(tmp_path):
    path = write(tmp_path, tall(NAMES))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="line 81 .* cut short"):
        load(path)


def test_a_mark_that_may_group_thousands_is_not_guessed(tmp_path):
    counts = (1000 + 300 * TRACES).astype(int)
    path = write(tmp_path, [[f"{x:,}" for x in row] for row in counts.T], "\t")
    with pytest.raises(ValueError, match="--decimal"):
        load(path)
    assert_reads(load(path, decimal="point"), counts)


def test_a_code_page_is_stated_and_can_be_given(tmp_path):
    names = [f"нейрон {k}" for k in range(6)]
    path = write(tmp_path, tall(names), encoding="cp1251")
    assert "--encoding" in load(path).describe()
    assert_reads(load(path, encoding="cp1251"), ids=names)


def test_numpy_and_r_text_with_spaces(tmp_path):
    names = list("abcdef")
    np.savetxt(tmp_path / "a.txt", np.c_[TIMES, TRACES.T], header=" ".join(["time", *names]))
    assert_reads(load(tmp_path / "a.txt"), ids=names, rate=20)
    rows = tall([f'"{name}"' for name in NAMES], [f'"{k + 1}"' for k in FRAMES])
    assert_reads(load(write(tmp_path, rows, " ")), ids=NAMES)


def test_names_stay_as_written(tmp_path):
    names = ["007", "1_2", "NA", "1e5", "twin", "twin"]
    recording = load(write(tmp_path, tall(["time", *names], TIMES)))
    assert_reads(recording, ids=[*names[:4], "twin #4", "twin #5"], rate=20)


def test_inscopix_status_is_honoured(tmp_path):
    names = [f"C{k}" for k in range(6)]
    statuses = ["accepted", "rejected", "undecided", "accepted", "rejected", "accepted"]
    path = write(tmp_path, [[" ", *names], *tall(["Time(s)/Cell Status", *statuses], TIMES)], ", ")
    assert_reads(load(path), TRACES[[0, 2, 3, 5]], ["C0", "C2", "C3", "C5"], 20)
    assert "2 of 6 ROIs rejected" in load(path).describe()
    assert_reads(load(path, keep_rejected=True), ids=names, rate=20)


def test_imagej_means_are_picked_from_among_other_measurements(tmp_path):
    rois = [f"000{k}-0123" for k in range(6)]
    rows = [[" ", "Label", *(f"{m}({roi})" for roi in rois for m in ("Area", "Mean", "Max"))]]
    for k, frame in enumerate(TRACES.T):
        rows.append(
            [k + 1, f"movie.tif:{k}", *(x for value in frame for x in (52, value, value + 1))]
        )
    rows += [[81 + k, name, *[7] * 18] for k, name in enumerate(["Mean", "SD", "Min", "Max"])]
    path = write(tmp_path, rows, "\t")
    assert_reads(load(path), ids=rois)
    assert_reads(load(path, variable="Max"), TRACES + 1, rois)


@pytest.mark.parametrize("n_channels", [2, 3])
@pytest.mark.parametrize("sign", ["column", "label", "values"])
def test_imagejs_channels_are_not_frames(tmp_path, sign, n_channels):
    channels = [calcium(seed=k) + 10 * k for k in range(n_channels)]
    measures = ["Mean", "Ch", "Frame"] if sign == "column" else ["Mean"]
    rows = [[" ", "Label", *(f"{m}{roi + 1}" for roi in range(6) for m in measures)]]
    for line, (t, c) in enumerate(np.ndindex(80, n_channels), start=1):
        label = f"a.tif:c:{c + 1}/{n_channels} t:{t + 1}/80" if sign == "label" else "a.tif"
        cells = [[value, c + 1, t + 1][: len(measures)] for value in channels[c][:, t]]
        rows.append([line, label, *sum(cells, [])])
    path = write(tmp_path, rows)
    with pytest.raises(ValueError, match="channels 1, 2.*--channel 1"):
        load(path)
    for c, traces in enumerate(channels, start=1):
        assert_reads(load(path, channel=c), traces, [f"Mean{k + 1}" for k in range(6)])
    with pytest.raises(ValueError, match="omit --channel"):
        load(write(tmp_path, tall(NAMES)), channel=1)


def test_imagejs_depths_are_not_frames(tmp_path):
    rows = [[k + 1, a, k // 2 + 1, b, k // 2 + 1] for k, (a, b) in enumerate(TRACES[:2].T)]
    with pytest.raises(ValueError, match="each depth"):
        load(write(tmp_path, [[" ", "Mean1", "Frame1", "Mean2", "Frame2"], *rows]))


def test_electrodes_called_ch1_and_ch2_are_not_channels(tmp_path):
    names = [f"Ch{k}" for k in range(6)]
    assert_reads(load(write(tmp_path, [names, *(TRACES.T > 0.5) * 1])), TRACES > 0.5, names)


def test_a_pandas_table_reads_as_its_csv_does(tmp_path):
    names = [f"n{k}" for k in range(6)]
    table = pd.DataFrame(TRACES.T, pd.Index(TIMES, name="time"), names)
    table.insert(2, "speed", np.arange(80) % 7)
    path = save_dataframe(tmp_path / "a.h5", table)
    assert_reads(load(path), ids=names, rate=20)
    save_dataframe(path, pd.DataFrame(TRACES, names), "wide")
    with pytest.raises(ValueError, match=r"df \(80 x 7\), wide \(6 x 80\)"):
        load(path)
    assert_reads(load(path, variable="wide"), ids=names)
    assert_reads(load(path, variable="df/block0_values"), ids=names, rate=20)


@pytest.mark.parametrize("turn", [list, lambda rows: zip(*rows, strict=True)])
def test_unsorted_numbers_above_raw_counts_are_ids_or_are_pointed_out(tmp_path, turn):
    counts, ids = (900 + 100 * TRACES).astype(int), [17, 4, 41, 9, 20, 3]
    assert_reads(load(write(tmp_path, turn([ids, *counts.T]))), counts, ids)
    ids = [917, 904, 941, 909, 920, 903]
    assert "is a frame (if it numbers" in load(write(tmp_path, turn([ids, *counts.T]))).describe()


def test_a_second_level_of_column_names_is_not_a_frame(tmp_path):
    columns = pd.MultiIndex.from_product([["left", "right"], range(3)])
    pd.DataFrame(TRACES.T, columns=columns).to_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(load(tmp_path / "a.csv").traces, TRACES)


def test_a_file_cut_inside_its_last_number(tmp_path):
    path = tmp_path / "a.csv"
    for style in ("%.4f", "%.3e"):
        np.savetxt(path, TRACES.T, style, ",")
        whole = path.read_bytes().rstrip()
        path.write_bytes(whole)
        assert "no line end" in load(path).describe()
        path.write_bytes(whole[:-1])
        with pytest.raises(ValueError, match="cut short: its last number"):
            load(path)


@pytest.mark.parametrize("digits", [1, 2, 3])
def test_rounded_times_with_a_pause_give_the_true_rate(tmp_path, digits):
    times = np.arange(900) / 30 + 5 * (np.arange(900) > 400)
    rows = [["Time (s)", *NAMES], *np.c_[times.round(digits), calcium(6, 900).T]]
    recording = load(write(tmp_path, rows))
    assert recording.frame_rate == pytest.approx(30, rel=0.005)
    assert "1 jump" in recording.describe()


def test_one_value_a_line_is_refused(tmp_path):
    rows = [[k, i, TRACES[i, k], 1.5] for k in FRAMES for i in range(6)]
    with pytest.raises(ValueError, match="pivot"):
        load(write(tmp_path, [["frame", "neuron", "dff", "raw"], *rows]))


@pytest.mark.parametrize(
    ("header", "cure"),
    [(["frame", "id", "raw", "dff"], "pivot"), (["Slice", "Area", "Mean", "Max"], "per slice")],
)
def test_several_measures_a_line_are_not_taken_for_neurons(tmp_path, header, cure):
    rows = [[k, i, x, 2 * x] for k in FRAMES for i, x in enumerate(TRACES[:, k])]
    with pytest.raises(ValueError, match=cure):
        load(write(tmp_path, [header, *rows]))


def test_labelled_trials_are_not_one_value_a_line(tmp_path):
    labels = ["left", "right"] * 2
    rows = tall(["label", "time", *NAMES], np.repeat(labels, 20), np.tile(TIMES[:20], 4))
    assert_reads(load(write(tmp_path, rows)), ids=NAMES, rate=20)


def test_the_one_sheet_of_traces_is_found_and_two_are_ambiguous(tmp_path):
    places = [["x", "y"], *([k, k * k] for k in range(30))]
    path = write_workbook(tmp_path, notes=[["mouse", 3], ["day", 1]], xy=places, dff=tall(NAMES))
    assert_reads(load(path), ids=NAMES)
    path = write_workbook(tmp_path, before=tall(NAMES), after=tall(None))
    with pytest.raises(ValueError, match="'before', 'after'.*--variable"):
        load(path)
    assert_reads(load(path, variable="after"))


def test_formulas_that_were_never_worked_out_are_refused(tmp_path):
    rows = [[*row, f"=A{k + 1}*2"] for k, row in enumerate(tall(None))]
    with pytest.raises(ValueError, match="formula"):
        load(write_workbook(tmp_path, data=rows))
