import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

from ensembles import fit_binary, fit_soft, load_result
from ensembles._support.files import atomic_path
from ensembles.results import FORMAT_VERSION, save_result


@pytest.fixture(params=[fit_soft, fit_binary])
def saved(request, tmp_path):
    fit = request.param(np.eye(3), n_sweeps=4, n_trials=2, seed=5)
    save_result(
        tmp_path / "r.npz", fit, parameters={"n": np.int64(4)}, seed=5, neuron_ids=["α", "b", "c"]
    )
    return fit, tmp_path / "r.npz"


def test_round_trip(saved):
    fit, path = saved
    back = load_result(path)
    assert (back.parameters, back.seed, back.neuron_ids) == ({"n": 4}, 5, ["α", "b", "c"])
    assert type(back.result) is type(fit)
    np.testing.assert_equal(dataclasses.asdict(back.result), dataclasses.asdict(fit))


FIRST_FORMATS = {"SoftFit": 1, "BinaryFit": 1, "Detection": 1, "SwitchingFit": 3, "AdditiveFit": 5}


@pytest.mark.parametrize(
    ("kind", "version"),
    [(k, v) for k, first in FIRST_FORMATS.items() for v in range(first, FORMAT_VERSION + 1)],
)
def test_files_of_every_format_open_whole(version, kind):
    path = Path(__file__).parent / f"format_{version}" / f"{kind}.npz"
    back = load_result(path)
    assert (type(back.result).__name__, back.format_version) == (kind, version)
    with np.load(path) as archive:
        stored = {name: archive[name] for name in archive.files}
    stored |= json.loads(str(stored.pop("header")))["fields"]
    for fields in stored.pop("other_scales", []):
        del fields["other_scales"]
        stored |= {f"bin{fields['bin_frames']}/{name}": value for name, value in fields.items()}
    holders = {f"bin{s.bin_frames}": s for s in getattr(back.result, "other_scales", ())}
    for name, value in stored.items():
        scale, _, field = name.rpartition("/")
        np.testing.assert_equal(getattr(holders[scale] if scale else back.result, field), value)


def test_a_detection_of_format_1_is_its_own_only_scale():
    detection = load_result(Path(__file__).parent / "format_1" / "Detection.npz").result
    assert detection.scales == [detection]


@pytest.mark.parametrize("version", [1, 2])
def test_an_early_detection_has_no_p_values_or_epochs(version):
    detection = load_result(Path(__file__).parent / f"format_{version}" / "Detection.npz").result
    for scale in detection.scales:
        np.testing.assert_equal(scale.p_value, np.full(len(scale.members), np.nan))
        assert scale.probability_by_epoch is None and not scale.changed.size


def test_a_detection_of_format_3_keeps_its_epochs():
    detection = load_result(Path(__file__).parent / "format_3" / "Detection.npz").result
    assert (detection.epochs.tolist(), detection.changed.tolist()) == ([0, 500], [0])
    assert np.isnan(detection.probability_by_epoch[:, 0, 3]).tolist() == [False, True]
    assert detection.group_by_epoch is None and detection.ensemble_changes == []


def test_a_detection_of_format_4_keeps_what_happened_to_its_ensembles():
    detection = load_result(Path(__file__).parent / "format_4" / "Detection.npz").result
    assert [change.change for change in detection.ensemble_changes] == ["vanished", "split"]


def test_every_scale_is_saved(tmp_path):
    one = load_result(Path(__file__).parent / "format_1" / "Detection.npz").result
    fine, middle, slow = (
        dataclasses.replace(
            one, bin_frames=n, merit=n / 7, activation=one.activation / n, notes=[str(n)]
        )
        for n in (1, 2, 16)
    )
    detection = dataclasses.replace(middle, other_scales=(fine, slow))
    save_result(tmp_path / "r.npz", detection, parameters={}, seed=0)
    back = load_result(tmp_path / "r.npz").result
    assert back.scales[1] is back
    np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(detection))


def test_damaged_and_newer_files_are_explained(saved):
    _, path = saved
    whole = path.read_bytes()
    for content in (b"", whole[: len(whole) // 2], b"hello"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            load_result(path)
    np.savez(path, header=np.array({"format_version": 1}))
    with pytest.raises(ValueError, match="damaged"):
        load_result(path)
    np.savez(path, header=json.dumps({"format_version": 99}))
    with pytest.raises(ValueError, match="upgrade"):
        load_result(path)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]
