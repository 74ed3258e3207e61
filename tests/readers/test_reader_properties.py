"""Whatever is saved comes back the same, is refused, or is questioned in the account."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recordings import calcium
from writers import SAVERS, save_dataframe, write_workbook

from ensembles import load


def as_text(**options):
    return lambda path, table: table.to_csv(path, **options)


def as_arrays(save):
    return lambda path, table: save(path, {"dff": table.to_numpy(), "time": table.index.to_numpy()})


def as_npy(path, table):
    with path.open("wb") as file:
        np.save(file, table.to_numpy().T)


def as_workbook(path, table):
    rows = [["time", *table.columns], *table.reset_index().to_numpy().tolist()]
    write_workbook(path.parent, data=rows).replace(path)


WAYS = {
    "csv": as_text(),
    "names only": as_text(index=False),
    "bare": as_text(index=False, header=False, sep=" "),
    "exponents": as_text(float_format="%.9e", sep="\t"),
    "european": as_text(sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n"),
    "wide": lambda path, table: table.T.to_csv(path),
    "npy": as_npy,
    "xlsx": as_workbook,
    "pandas": save_dataframe,
    **{save.__name__: as_arrays(save) for save in SAVERS},
}
UNLABELLED = {"bare": "frames-by-neurons", "npy": "neurons-by-frames"}
KINDS = {
    "dff": lambda traces, rng: traces,
    "raw": lambda traces, rng: (100 * traces + rng.uniform(200, 900, (len(traces), 1))).astype(int),
    "binary": lambda traces, rng: (rng.random(traces.shape) < 0.3).astype(int),
    "counts": lambda traces, rng: rng.poisson(1.5, traces.shape),
    "events": lambda traces, rng: np.where(rng.random(traces.shape) < 0.3, traces, 0),
}


@st.composite
def tables(draw):
    n_neurons, n_frames = draw(st.integers(2, 14)), draw(st.integers(40, 90))
    seed, kind = draw(st.integers(0, 10**6)), draw(st.sampled_from(list(KINDS)))
    traces = KINDS[kind](calcium(n_neurons, n_frames, seed), np.random.default_rng(seed))
    odd = [f"{'AVRSD'[k % 5]}I{'BMYZ'[k % 4]}" for k in range(n_neurons)]
    names = draw(st.sampled_from([odd, [f"cell{k}" for k in range(n_neurons)]]))
    return pd.DataFrame(traces.T, pd.Index(np.arange(n_frames) / 8, name="time"), names)


def saved(factory, way, table):
    path = factory.getbasetemp() / "recording"
    path.unlink(missing_ok=True)
    WAYS[way](path, table)
    return path


@pytest.mark.parametrize("way", WAYS)
@settings(max_examples=15)
@given(table=tables())
def test_a_table_saved_in_any_way_loads_to_the_same_values(tmp_path_factory, way, table):
    path = saved(tmp_path_factory, way, table)
    try:
        recording = load(path)
    except ValueError as refusal:
        # Nothing tells which axis of a small, unlabelled matrix of noise is time.
        assert way in UNLABELLED and "either axis could be time" in str(refusal)
        recording = load(path, orientation=UNLABELLED[way])
    np.testing.assert_allclose(recording.traces, table.T)


@pytest.mark.parametrize("way", WAYS)
@settings(max_examples=8)
@given(table=tables(), share=st.floats(0, 0.999))
def test_a_truncated_file_never_passes_for_another(tmp_path_factory, way, table, share):
    path = saved(tmp_path_factory, way, table)
    whole = path.read_bytes()
    for length in (int(share * len(whole)), len(whole) - 2, len(whole) - 5):
        path.write_bytes(whole[:length])
        try:
            recording = load(path)
        except ValueError:
            continue
        if not any("cut short" in text for text in recording.assumed):
            # Only a cut at the end of a line leaves no trace, and what remains is then right.
            assert whole[:length].rstrip(b"\0").endswith((b"\n", b"\r"))
            kept = table.T.iloc[: len(recording.traces), : recording.traces.shape[1]]
            if length > len(whole) / 2:
                np.testing.assert_allclose(recording.traces, kept)
