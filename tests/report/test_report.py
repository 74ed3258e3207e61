"""The detect command, and what it leaves in its folder."""

import csv
import dataclasses
import io
import re
import shutil
import tracemalloc
from contextlib import chdir, closing, redirect_stdout
from pathlib import Path

import nbformat
import numpy as np
import pytest

from ensembles import detect, load, load_result
from ensembles._support.execute import Kernel
from ensembles.commands.cli import main
from ensembles.detection import Detection
from ensembles.readers import Recording
from ensembles.report import figures as plots
from ensembles.report import folder as files
from ensembles.report import open_report, sections
from ensembles.report.contents import build_report
from ensembles.report.labels import Labels
from ensembles.report.raster import SHADES, shrink
from ensembles.report.scale_figure import draw_scales

HOSTILE = ["<script>alert(1)</script>", "=1+1", r"$\bad{$", "{{ 7*7 }}", "細胞", '@"a",b']
NAMES = [*HOSTILE, *(f"n{k}" for k in range(18))]


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A table whose first eight neurons fire together, and whose last is dead."""
    rng = np.random.default_rng(0)
    raster = rng.random((24, 900)) < 0.02
    raster[:8] |= (rng.random(900) < 0.05) & (rng.random((8, 900)) < 0.95)
    raster[-1] = False
    path = tmp_path_factory.mktemp("report") / "mouse & 1.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["Time (s)", *NAMES], *np.c_[np.arange(900) / 2, raster.T]])
    return path


@pytest.fixture(scope="module")
def folder(source):
    """Its labels name the frames in which the first eight fire, and some others at random."""
    together = np.loadtxt(source, delimiter=",", skiprows=1, usecols=range(1, 9), encoding="utf-8")
    onsets = {frame: HOSTILE[frame % 2] for frame in np.flatnonzero(together.sum(axis=1) > 5)}
    onsets |= {frame: HOSTILE[2] for frame in range(7, 900, 31)}
    with source.with_name("labels.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["onset_frame", "label"], *onsets.items()])
    with chdir(source.parent), redirect_stdout(io.StringIO()) as printed:
        assert main(["detect", source.name, "--jobs", "1", "--labels", "labels.csv"]) == 0
    assert "24 neurons x 900 frames" in printed.getvalue()
    return source.parent / "mouse_1-ensembles"


def made_up(n_neurons, n_frames, n_ensembles, labels=None):
    rng = np.random.default_rng(0)
    traces = rng.random((n_neurons, n_frames), dtype=np.float32)
    detection = Detection(
        probability=(rng.random((n_ensembles, n_neurons)) < 0.01) * 0.9,
        activation=(rng.random((n_ensembles, n_frames)) < 0.01) * 0.8,
        evidence=np.full(n_ensembles, 50.0),
        stability=np.ones(n_ensembles),
        agreement=1.0,
        excluded=np.array([], dtype=int),
        excluded_reasons=[],
        missing_frames=np.array([1]),
        frame_rate=None,
        notes=[],
    )
    recording = Recording(traces, np.arange(n_neurons), None, "a", "b", None, "neurons-by-frames")
    return build_report(recording, detection, {"seed": 0, "n_starts": 4}, labels=labels)


def test_tables_and_result_file_agree_and_keep_the_names(folder):
    assert sorted(path.name for path in folder.iterdir()) == sorted(files.LABELLED_FILES)
    saved = load_result(folder / "result.npz")
    assert saved.neuron_ids == NAMES
    assert saved.result.members[0].tolist() == list(range(8))
    members = [row["neuron"] for row in read_csv(folder / "members.csv") if row["ensemble"] == "0"]
    assert members == [f"'{name}" if name[0] in "=@" else name for name in NAMES[:8]]
    frames = read_csv(folder / "activations.csv")
    assert float(frames[-1]["time_s"]) == 449.5
    activation = [float(row["ensemble_0"]) for row in frames]
    np.testing.assert_allclose(activation, saved.result.activation[0], atol=6e-4)
    assert [row["neuron"] for row in read_csv(folder / "neurons.csv") if row["set_aside"]] == [
        "n17"
    ]


def test_labels_add_tuning_and_change_nothing_that_was_found(source, folder):
    responses = {row["label"]: row for row in read_csv(folder / "tuning.csv")}
    assert float(responses[HOSTILE[0]]["p_response"]) < 0.05
    assert float(responses[HOSTILE[2]]["p_response"]) > 0.05
    averages = [row for row in read_csv(folder / "triggered.csv") if row["label"] == "'=1+1"]
    assert max(averages, key=lambda row: float(row["ensemble_0"]))["lag_frames"] == "0"
    unlabelled = detect(load(source), seed=0, n_jobs=1)
    np.testing.assert_equal(
        dataclasses.asdict(open_report(folder).detection), dataclasses.asdict(unlabelled)
    )


def test_labels_that_do_not_fit_stop_the_command_before_the_search(
    source, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ensembles.detection.detect", None)
    np.save("labels.npy", np.arange(899) // 100)
    assert main(["detect", str(source), "--labels", "labels.npy"]) == 1
    assert "899 rows of labels, but the recording has 900 frames" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["labels.npy"]


def test_a_fixed_scale_is_used_and_recorded(source, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "write_pages", lambda report, folder: None)
    options = ["--bin-frames", "3", "--starts", "1", "--out", str(tmp_path)]
    assert main(["detect", str(source), *options]) == 0
    assert [row["bin_frames"] for row in read_csv(tmp_path / "scales.csv")] == ["3"]
    assert open_report(tmp_path).settings["bin_frames"] == 3


def test_the_tables_say_which_ensemble_holds_which(tmp_path):
    report = made_up(12, 300, 3)
    thirds = np.repeat(np.eye(3), 4, axis=1)
    fine = dataclasses.replace(report.detection, probability=thirds)
    wide = dataclasses.replace(
        made_up(12, 300, 1).detection, probability=thirds[[0]] + thirds[[2]], bin_frames=8
    )
    report = dataclasses.replace(report, detection=dataclasses.replace(wide, other_scales=(fine,)))
    files.write_results(report, tmp_path)
    scales = [(r["bin_frames"], r["recommended"]) for r in read_csv(tmp_path / "scales.csv")]
    assert scales == [("1", "0"), ("8", "1")]
    nested = read_csv(tmp_path / "scale_ensembles.csv")
    assert [row["inside"] for row in nested] == ["0", "", "0", ""]
    assert len(read_csv(tmp_path / "scale_members.csv")) == 12 + 8
    assert len(draw_scales(report.detection).axes[0].collections) == 2  # the ribbons


def test_five_bursts_are_five_events(shared_data):
    recording = load(shared_data / "cases" / "five_bursts.npz")
    assert build_report(recording, detect(recording, seed=0), {"seed": 0}).events() == [5]


def test_a_released_folder_opens_whole_and_its_notebook_runs(monkeypatch):
    released, shown = Path(__file__).parents[1] / "format_1" / "report", []
    monkeypatch.setattr(sections, "display", lambda item, **options: shown.append(item))
    monkeypatch.chdir(released)
    namespace = {}
    for cell in nbformat.read("report.ipynb", as_version=4).cells:
        if cell.cell_type == "code":
            exec(cell.source, namespace)
    assert sum(hasattr(item, "data") for item in shown) == 4
    report = namespace["report"]
    assert report.events() == [int(row["events"]) for row in read_csv(released / "ensembles.csv")]
    sections.show_scales(report)
    sections.show_tuning(report)
    assert "No labels were given" in shown[-1]["text/plain"]


def test_a_released_folder_reads_its_recording_with_the_copies_that_it_had(tmp_path):
    report = open_report(Path(__file__).parents[1] / "format_1" / "report")
    traces = np.random.default_rng(0).random((16, 300))
    np.save(tmp_path / "a.npy", traces[[*range(15), 0]])
    assert len(report.recording(tmp_path / "a.npy").traces) == 16
    np.save(tmp_path / "a.npy", traces[:15])
    with pytest.raises(ValueError, match="no longer holds"):
        report.recording(tmp_path / "a.npy")


def test_the_page_fetches_nothing_and_names_stay_text(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<link" not in page and "url(" not in page
    assert set(re.findall(r'(?:src|href)="(data:|.)', page)) <= {"data:", "#"}
    assert page.count("<img") == len(re.findall(r'alt="[^"]{40}', page)) == 6
    for text in ("&lt;script&gt;alert(1)", "{{ 7*7 }}", "細胞", "mouse &amp; 1.csv", "neuron n17."):
        assert text in page
    assert str(folder.parent) not in page


def test_the_notebook_runs_again_wherever_its_folder_goes(folder, tmp_path):
    moved = shutil.copytree(folder, tmp_path / "moved")
    notebook = nbformat.read(moved / "report.ipynb", as_version=4)
    assert not any(name in cell.source for cell in notebook.cells for name in HOSTILE)
    notebook.cells.append(nbformat.v4.new_code_cell("print(report.recording().traces.shape)"))
    with closing(Kernel(tmp_path)) as kernel:
        kernel.execute_afresh(notebook, tmp_path / "again.ipynb", moved, {})
    notebook = nbformat.read(tmp_path / "again.ipynb", as_version=4)
    assert notebook.cells[-1].outputs[0].text == "(24, 900)\n"


def test_earlier_results_survive_unless_told_otherwise(
    source, folder, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(files, "write_pages", lambda report, folder: None)
    monkeypatch.chdir(tmp_path)
    earlier = shutil.copytree(folder, tmp_path / folder.name)
    command = ["detect", str(source), "--jobs", "1", "--starts", "1", "--seed", "5"]
    assert main([*command, "--out", str(earlier)]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert main(command) == 0
    assert open_report(f"{earlier}-2").settings["seed"] == 5
    assert open_report(earlier).settings["seed"] == 0
    assert main([*command, "--out", str(earlier), "--overwrite"]) == 0
    assert open_report(earlier).settings["seed"] == 5
    assert not (earlier / "report.html").exists() and not (earlier / "tuning.csv").exists()
    assert main(["detect", str(earlier / "neurons.csv"), "--out", str(earlier), "--overwrite"]) == 1
    assert "would replace" in capsys.readouterr().err


@pytest.mark.parametrize("content", [None, b"", b"\x93NUMPY\x01", b"a,b\n1,2\n3,5\n2,1\n"])
def test_a_bad_file_gets_one_line_and_leaves_nothing(tmp_path, monkeypatch, capsys, content):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / "a.csv").write_bytes(content)
    assert main(["detect", "a.csv"]) == 1
    assert re.fullmatch(r"ensembles: a\.csv .*\n", capsys.readouterr().err)
    assert not (tmp_path / "a-ensembles").exists()


def test_finding_nothing_is_said_plainly(tmp_path):
    report = made_up(12, 300, 0, Labels(np.array([5]), np.array([9]), np.array([0]), ["a"], "", []))
    files.write_results(report, tmp_path)
    files.write_pages(report, tmp_path)
    assert "No ensembles were found" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert read_csv(tmp_path / "members.csv") == []
    assert len(read_csv(tmp_path / "activations.csv")) == 300


def test_a_large_report_stays_small_and_its_labels_apart(monkeypatch):
    report, shown = made_up(3000, 2500, 120), []
    monkeypatch.setattr(sections, "display", lambda item, **options: shown.append(item))
    for show in (sections.show_raster, sections.show_activations, sections.show_membership):
        show(report)
    assert 0 < sum(len(item.data) for item in shown if hasattr(item, "data")) < 2.5e6
    figure = plots.draw_raster(report)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert len(boxes) > 10
    assert not any(one.overlaps(other) for one, other in zip(boxes, boxes[1:], strict=False))


def test_shrinking_keeps_a_single_event_and_never_copies_the_traces():
    traces = np.zeros((100, 200_000), dtype=np.float32)
    traces[0, 100_000], traces[1] = 1, np.nan
    tracemalloc.start()
    raster = shrink(traces)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * traces.nbytes
    assert np.argwhere(raster).tolist() == [[0, 600]] and raster.max() == SHADES
