"""One set of trials, written in many layouts and on many clocks, must come back the same."""

from dataclasses import dataclass

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

from ensembles import load
from ensembles.readers.labels import load_labels


@dataclass
class Session:
    """A recording's frame times, and trials whose times are `origin` at its first frame."""

    rng: np.random.Generator
    rate: float
    times: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    names: np.ndarray
    origin: float

    def seconds(self, frames):
        return (self.times[frames] - self.times[0] + self.origin).round(4)

    @property
    def on(self):
        return self.seconds(self.starts)

    @property
    def off(self):
        return self.seconds(self.stops)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]


def make_session(seed):
    rng = np.random.default_rng(seed)
    rate, n_trials = rng.choice([2.16, 7.5, 15]), rng.integers(14, 30)
    edges = np.cumsum(np.c_[rng.uniform(3, 6, n_trials), rng.uniform(1.5, 2.5, n_trials)])
    frames = (edges * rate).astype(int)
    steps = (1 + rng.uniform(-0.02, 0.02, frames[-1] + int(4 * rate))) / rate
    steps[rng.choice(frames[1:-1:2], rng.choice([0, 3])) + 2] *= 4  # dropped frames
    start = rng.choice([0, 40, 7310.25, 1.7e9])
    times = start + np.cumsum(steps) - steps[0]
    names = rng.permutation(np.resize(["left", "right", "tone"], n_trials))
    return Session(rng, rate, times, frames[::2], frames[1::2], names, rng.choice([0, start]))


def start_and_end(s):
    pairs = ["From To", "start_time stop_time", "grating.started grating.stopped", "Anfang Ende"]
    on, off = s.pick(*pairs, "tStart tEnd", "StimOn StimOff", "t0 t1").split()
    return {on: s.on, off: s.off, s.pick("label", "Behavior", "side"): s.names}


def onset_and_duration(s):
    unit, scale = s.pick(("s", 1), ("ms", 1000), ("min", 1 / 60))
    lengths = {"Duration (s)": (s.off - s.on).round(4)}
    return {f"onset_{unit}": s.on * scale, **lengths, "stimulus": s.names}


def frames_and_seconds(s):
    return {"onset_frame": s.starts, "end_frame": s.stops, "onset_s": s.on, "label": s.names}


def start_and_stop_rows(s):
    words = np.repeat(s.pick(["START", "STOP"], ["on", "off"]), s.names.size)
    table = {"Time": np.r_[s.on, s.off], "Behavior": np.tile(s.names, 2), "Status": words}
    return pd.DataFrame(table).sort_values("Time")


def columns_for_each_label(s):
    edges = {"onset": s.on, "offset": s.off}
    return {
        f"{n}_{e}": pd.Series(edges[e][s.names == n]) for n in sorted({*s.names}) for e in edges
    }


def at_another_rate(s):
    ticks = np.arange(s.origin, s.seconds(-1), 1 / (s.pick(3.1, 4.7) * s.rate))
    shown = (ticks[:, None] >= s.on) & (ticks[:, None] < s.off)
    if s.pick(True, False):
        return {"time": ticks, "label": np.where(shown.any(1), s.names[shown.argmax(1)], "")}
    volts = {name: 5 * shown[:, s.names == name].any(1) for name in sorted({*s.names})}
    noisy = {name: s.rng.normal(level, 0.05).round(2) for name, level in volts.items()}
    return {"Timestamp (ms)": 1000 * ticks, **noisy}


def with_decoys(table, s):
    """Add columns that are named like timing and are not, and shuffle the columns."""
    n_rows = len(table)
    decoys = {
        "Total length": s.times[-1] - s.times[0],
        "frameRate": s.rng.normal(59.95, 0.02, n_rows).round(2),
        "Time offset (s)": 0,
        "reaction_time": s.rng.uniform(0.2, 0.9, n_rows),
        "trial": np.arange(n_rows) + 1,
        "Subject": "mouse 3",
        "session_start": "2024-01-01 10:00:00",
    }
    table = table.assign(**{name: x for name, x in decoys.items() if s.pick(True, False)})
    return table[s.rng.permutation(table.columns)]


def save(table, s, folder):
    kind = s.pick("csv", "tsv", "semicolons", *(["xlsx", "mat", "npz"] if len(table) < 100 else []))
    path = folder / f"labels.{kind}"
    arrays = {name: np.array(table[name].dropna().tolist()) for name in table}
    if kind == "xlsx":
        table.to_excel(path, index=s.pick(True, False))
    elif kind == "mat":
        scipy.io.savemat(
            path, {k: v.astype(object) if v.dtype.kind == "U" else v for k, v in arrays.items()}
        )
    elif kind == "npz":
        np.savez(path, **arrays)
    else:
        marks = {"csv": ",.", "tsv": "\t.", "semicolons": ";,"}[kind]
        table.to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    return path


def trials_of(labels):
    return list(zip(labels.starts, labels.stops, np.array(labels.names)[labels.which], strict=True))


LISTS = [start_and_end, onset_and_duration, frames_and_seconds, start_and_stop_rows]


@pytest.mark.parametrize("layout", [*LISTS, columns_for_each_label, at_another_rate])
def test_any_layout_on_any_clock_gives_the_same_trials(tmp_path, layout):
    for seed in range(2 if layout is at_another_rate else 10):
        s = make_session(seed)
        table = pd.DataFrame(layout(s))
        path = save(with_decoys(table, s) if layout in LISTS else table, s, tmp_path)
        labels = load_labels(path, s.times.size, s.rate, frame_times=s.times)
        assert trials_of(labels) == list(zip(s.starts, s.stops, s.names, strict=True)), seed
        assert not labels.warnings, seed


def test_an_nwb_files_trials_are_on_its_clock_even_if_both_clocks_fit(tmp_path):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        trials = {"id": [0, 1, 2], "start_time": [4, 9, 60], "stop_time": [5, 11, 61]}
        file.create_group("intervals/trials").update(trials | {"side": ["a", "b", "a"]})
        file.create_group("intervals/epochs").update({"start_time": [3], "stop_time": [20]})
        file.create_group("acquisition/lick").update({"data": np.arange(99) // 10 == 4})
        file["acquisition/lick/timestamps"] = np.arange(99) / 4

    def read(**options):
        return load_labels(tmp_path / "a.nwb", 40, 2, frame_times=3 + np.arange(40) / 2, **options)

    assert trials_of(read()) == [(2, 4, "a"), (12, 16, "b")]
    assert trials_of(read(variable="epochs")) == [(0, 34, "onset")]
    assert trials_of(read(variable="lick")) == [(14, 19, "1")]


CASES = [
    ("traces.csv", name, {})
    for name in (
        *("behaviour_25hz.csv", "boris_aggregated.csv", "boris_start_stop.csv", "from_to.csv"),
        *("column_per_event.csv", "no_header.csv", "psychopy.csv", "two_vectors.mat"),
    )
] + [
    ("traces.csv", "two_onset_columns.csv", {"onset": "stim_onset"}),
    ("traces_dropped.csv", "onsets.csv", {}),
    ("traces_from_12s.csv", "onsets_from_12s.csv", {"clock": "file"}),
]


def test_files_as_other_programs_write_them(shared_data):
    folder = shared_data / "cases/labels"
    if not folder.is_dir():
        pytest.skip("needs cases/labels in ENSEMBLES_DATA")
    clean = pd.read_csv(folder / "onsets.csv")
    recordings = {name: load(folder / name) for name in {case[0] for case in CASES}}
    for traces, name, options in CASES:
        times = recordings[traces].frame_times
        labels = load_labels(folder / name, times.size, 10, frame_times=times, **options)
        np.testing.assert_allclose(times[labels.starts] - times[0], clean["onset_s"], err_msg=name)
        assert labels.which.tolist() == (clean["label"] == "right").tolist(), name
