"""The detect command, and what it leaves in its folder."""

import base64
import csv
import dataclasses
import html
import io
import re
import shutil
import subprocess
import tracemalloc
from contextlib import chdir, redirect_stdout
from pathlib import Path

import nbformat
import numpy as np
import PIL.Image
import pytest

from ensembles import detect, load, load_result
from ensembles._support.execute import read_template
from ensembles.commands.cli import main
from ensembles.detection import Detection
from ensembles.detection.notes import explain
from ensembles.detection.usable import find_usable
from ensembles.readers import Recording
from ensembles.report import figures as plots
from ensembles.report import folder as files
from ensembles.report import markup, open_report, pdfs, sections
from ensembles.report.contents import build_report
from ensembles.report.page import render_page
from ensembles.report.raster import SHADES, shrink
from ensembles.report.scale_figure import draw_scales
from ensembles.report.sensitivity import RECIPE

HOSTILE = ["<script>alert(1)</script>", "=1+1", r"$\bad{$", "{{ 7*7 }}", "細胞", '@"a",b']
NAMES = [*HOSTILE, *(f"n{k}" for k in range(18))]

PIL.Image.new("RGB", (1, 1)).save(_buffer := io.BytesIO(), "png")
PIXEL = _buffer.getvalue()


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def run_here(notebook, folder):
    """Run a report's notebook in this process, far quicker than a kernel, and return its names."""
    namespace = {}

    def keep(item, raw=False):
        data = item if raw else {"image/png": base64.b64encode(item.data).decode()}
        cell.outputs.append(nbformat.v4.new_output("display_data", data))

    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(markup, "display", keep)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs = []
                exec(cell.source, namespace)
    return namespace


def outputs(notebook):
    return [output.data for cell in notebook.cells for output in cell.get("outputs", ())]


@pytest.fixture
def no_pages(monkeypatch):
    monkeypatch.setattr(files, "write_pages", lambda report, folder: None)


@pytest.fixture
def no_drawing(monkeypatch):
    """Build each figure but do not render it, which is most of the cost."""
    monkeypatch.setattr(markup, "_as_png", lambda figure: PIXEL)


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
    xy = np.random.default_rng(1).random((24, 2)) * np.repeat([40, 500], [8, 16])[:, None]
    np.savetxt(source.with_name("xy.csv"), xy, delimiter=",", header="x,y")
    options = ["--jobs", "1", "--labels", "labels.csv", "--positions", "xy.csv"]
    with chdir(source.parent), redirect_stdout(io.StringIO()) as printed:
        assert main(["detect", source.name, *options]) == 0
    assert "A clump of neighbours: ensemble 0." in printed.getvalue()
    assert "24 neurons x 900 frames" in printed.getvalue()
    return source.parent / "mouse_1-ensembles"


def made_up(n_neurons, n_frames, n_ensembles):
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
    return build_report(recording, detection, {"seed": 0, "n_starts": 4})


def test_tables_and_result_file_agree_and_keep_the_names(folder):
    written = {path.name for path in folder.iterdir()} - {"figures"}
    assert {*files.FILES, "tuning.csv", "tuning.npz"} <= written <= set(files.LABELLED_FILES)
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


def test_a_fixed_scale_and_a_significance_are_used_and_recorded(source, tmp_path, no_pages):
    options = ["--bin-frames", "3", "--significance", "0.01", "--out", str(tmp_path)]
    assert main(["detect", str(source), *options]) == 0
    assert [row["bin_frames"] for row in read_csv(tmp_path / "scales.csv")] == ["3"]
    assert open_report(tmp_path).settings["bin_frames"] == 3
    assert load_result(tmp_path / "result.npz").parameters["significance"] == 0.01
    for name in ("ensembles.csv", "scale_ensembles.csv"):
        assert [row["p_value"] for row in read_csv(tmp_path / name)] == ["0.0001"]


def test_a_clear_ensemble_and_a_borderline_one_look_different(tmp_path, monkeypatch):
    report, shown = made_up(400, 300, 4), []
    p = np.array([0.0001, 0.000123, 0.0103, 0.0449])
    found = dataclasses.replace(report.detection, p_value=p, significance=0.05)
    found.notes.extend(explain(found, find_usable(np.eye(400, 300)), 4, 10))
    report = dataclasses.replace(report, detection=found)
    opening = " ".join(report.findings())
    for text in (
        "from 0.0001 or less for the clearest ensemble to 0.045 for",
        "above 0.01: ensemble 3.",
        "could have been given is 0.0001.",
        "below 1/11 comes from a curve",
        "judge a borderline ensemble by its p",
    ):
        assert text in opening
    monkeypatch.setattr(markup, "display", lambda item, **options: shown.append(item))
    sections.show_ensembles(report)
    cells = re.findall(r"<tr><td>\d</td><td>\d+</td><td>(.*?)<", shown[0]["text/html"])
    assert cells == ["0.0001&nbsp;or&nbsp;less", "0.00012", "0.01", "0.045"]
    files.write_results(report, tmp_path)
    for name in ("ensembles.csv", "scale_ensembles.csv"):
        written = [row["p_value"] for row in read_csv(tmp_path / name)]
        assert written == ["0.0001", "0.00012", "0.0103", "0.0449"]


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


def test_a_released_folder_opens_whole_and_its_notebook_runs(no_drawing):
    released = Path(__file__).parents[1] / "format_1" / "report"
    notebook = nbformat.read(released / "report.ipynb", as_version=4)
    later = (
        "sections.show_scales(report); sections.show_field(report); sections.show_tuning(report)"
    )
    notebook.cells.append(nbformat.v4.new_code_cell(later))
    report = run_here(notebook, released)["report"]
    assert sum("image/png" in output for output in outputs(notebook)) == 4
    assert report.events() == [int(row["events"]) for row in read_csv(released / "ensembles.csv")]
    assert "No labels were given" in outputs(notebook)[-1]["text/plain"]
    assert not re.search("merit|nats|nan", outputs(notebook)[0]["text/plain"])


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
    assert page.count("<img") == len(re.findall(r'alt="[^"]{40}', page)) >= 7
    for text in ("&lt;script&gt;alert(1)", "{{ 7*7 }}", "細胞", "mouse &amp; 1.csv", "neuron n17."):
        assert text in page
    assert str(folder.parent) not in page


def test_the_page_opens_with_plain_sentences(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    opening = page[page.index("<main>") : page.index("What was read")]
    for text in ("Found 1 ensemble of 8 neurons", "p is 0.0001 or less", "A clump of neighbours"):
        assert text in opening
    assert opening.count("rise within") == 1 and not re.search(r"(?i)merit|\bnats?\b", opening)
    [row] = read_csv(folder / "ensembles.csv")
    assert float(row["spread"]) < 0.2 and float(row["p_clump"]) < 0.01


def test_the_page_ends_with_the_methods_that_the_text_file_holds(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    last = html.unescape(re.sub("<[^>]*>", "", page[page.rindex("<h2") :]))
    paragraph, *references = (folder / files.METHODS_FILE).read_text("utf-8").strip().split("\n\n")
    assert last.startswith("Methods paragraph") and paragraph in last
    assert last.strip().endswith(references[-1])
    assert "mouse & 1.csv" in paragraph and str(folder.parent) not in paragraph
    assert "the one ensemble tested did." in paragraph
    assert open_report(folder).tuning.method() in paragraph
    assert "1 of 1 ensemble responded to at least one of the 3 labels." in paragraph


def test_each_figure_of_the_page_is_a_pdf_and_nothing_else_is(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    named = re.findall(r"Saved as figures/([a-z_]+)\.pdf", page)
    saved = sorted((folder / "figures").iterdir())
    assert len(named) == page.count("<img") and sorted(named) == [path.stem for path in saved]
    assert {"raster", "field", "scales", "activations", "membership", "confidence"} < set(named)
    assert pdfs.own_pdfs(folder) == saved
    for pdf in map(Path.read_bytes, saved):
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"/CreationDate" not in pdf


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="there is no pdftotext on the PATH")
def test_the_words_in_a_pdf_are_text(folder):
    command = ["pdftotext", folder / "figures" / "membership.pdf", "-"]
    read = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert "Neurons, sorted by ensemble" in read.stdout and "=1+1" in read.stdout
    assert not read.stderr


def test_the_notebook_runs_again_wherever_its_folder_goes(folder, tmp_path, no_drawing):
    moved = shutil.copytree(folder, tmp_path / "moved")
    notebook = nbformat.read(moved / "report.ipynb", as_version=4)
    assert not any(name in cell.source for cell in notebook.cells for name in HOSTILE)
    assert not any(str(folder.parent) in cell.source for cell in notebook.cells)
    shutil.rmtree(moved / "figures")
    before = sorted(moved.rglob("*"))
    assert run_here(notebook, moved)["report"].recording().traces.shape == (24, 900)
    assert sorted(moved.rglob("*")) == before


def test_overwriting_removes_our_figures_and_none_of_the_users(source, folder, tmp_path, no_pages):
    figures = shutil.copytree(folder, tmp_path / "earlier") / "figures"
    shutil.copy(figures / "raster.pdf", figures / "figure_2a.pdf")
    (figures / "field.pdf").write_bytes((figures / "field.pdf").read_bytes() + b"% edited")
    (figures / "scales.pdf").write_bytes(b"the user's own")
    command = ["detect", str(source), "--bin-frames", "1", "--starts", "1", "--overwrite"]
    assert main([*command, "--out", str(figures.parent)]) == 0
    assert {path.stem for path in figures.iterdir()} == {"field", "figure_2a", "scales"}


def test_earlier_results_survive_unless_told_otherwise(
    source, folder, tmp_path, monkeypatch, capsys, no_pages
):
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


def page_of(folder):
    notebook = read_template("report")
    [parameters] = [
        cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())
    ]
    parameters.source = "folder = '.'"
    run_here(notebook, folder)
    nbformat.write(notebook, folder / "report.ipynb")
    return render_page(folder / "report.ipynb", "title")


def test_finding_nothing_is_said_plainly_with_what_would_have_been_found(
    tmp_path, monkeypatch, capsys, no_pages, no_drawing
):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", np.random.default_rng(0).random((40, 900)) < 0.02)
    np.save("labels.npy", np.arange(900) // 100 % 2)
    assert main(["detect", "a.npy", "--labels", "labels.npy", "--out", ".", "--jobs", "1"]) == 0
    page = page_of(tmp_path)
    assert "No ensembles were found" in page and "Stability" not in page
    found, missed = (open_report(".").info["planted"][key] for key in ("found", "missed"))
    assert missed < found and f"recovered had {found[0]} neurons and {found[1]} events" in page
    address, anchor = re.search(r"see (file:\S+)#(\S+)", capsys.readouterr().out).groups()
    assert address == (tmp_path / "report.html").resolve().as_uri()
    code = re.search(rf'(?s)id="{anchor}".*?<pre>(.*?)</pre>', page)[1]
    assert html.unescape(code) == RECIPE
    assert "no shifted copies were scanned" in page
    assert read_csv(tmp_path / "members.csv") == []
    assert len(read_csv(tmp_path / "activations.csv")) == 900


def test_epochs_reach_the_summary_the_tables_and_the_page(tmp_path, capsys, no_pages, no_drawing):
    rng = np.random.default_rng(0)
    raster = rng.random((24, 1200)) < 0.02
    joins = (rng.random(1200) < 0.06) & (rng.random((9, 1200)) < 0.95)
    joins[8, 600:] = False
    raster[:9] |= joins
    np.save(tmp_path / "a.npy", raster)
    (tmp_path / "days.csv").write_text("day,first frame\nMonday,0\nFriday,600\n")
    command = ["detect", str(tmp_path / "a.npy"), "--out", str(tmp_path), "--bin-frames", "1"]
    assert main([*command, "--epochs", str(tmp_path / "days.csv")]) == 0
    assert "Between the 2 epochs, 1 neuron changed" in capsys.readouterr().out
    assert open_report(tmp_path).settings["epochs"] == [0, 600]
    left = [row for row in read_csv(tmp_path / "epoch_neurons.csv") if row["status"] == "left"]
    assert [(row["neuron"], row["epoch"]) for row in left] == [("8", "1")]
    assert "<td>left</td>" in page_of(tmp_path)
    assert main([*command, "--overwrite", "--epochs", "300, 600"]) == 1
    assert "--epochs is [300, 600]" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0
    assert not list(tmp_path.glob("epoch*"))


def test_bleaching_in_each_trial_is_no_ensemble_given_the_joins(shared_data, tmp_path, no_pages):
    source = str(shared_data / "cases" / "trial_bleaching.csv")
    joins = ",".join(map(str, range(0, 1300, 130)))
    assert main(["detect", source, "--epochs", joins, "--out", str(tmp_path)]) == 0
    assert read_csv(tmp_path / "scale_ensembles.csv") == []


def test_a_large_report_stays_small_and_its_labels_apart(monkeypatch):
    report, shown, drawn = made_up(1000, 1300, 120), [], []
    monkeypatch.setattr(markup, "display", lambda item, **options: shown.append(item))
    draw = plots.draw_raster
    monkeypatch.setattr(plots, "draw_raster", lambda *args: drawn.append(draw(*args)) or drawn[-1])
    for show in (sections.show_raster, sections.show_activations, sections.show_membership):
        show(report)
    assert 0 < sum(len(item.data) for item in shown if hasattr(item, "data")) < 2.5e6
    boxes = [label.get_window_extent() for label in drawn[0].axes[0].get_yticklabels()]
    assert len(boxes) > 10
    assert not any(one.overlaps(other) for one, other in zip(boxes, boxes[1:], strict=False))


def test_a_large_field_of_view_shows_every_member_among_a_bounded_number_of_others():
    report = made_up(5000, 20, 1)
    report.info["positions"] = np.random.default_rng(0).random((5000, 2)).tolist()
    grey, members = (dots.get_offsets() for dots in plots.draw_field(report).axes[0].collections)
    assert (len(grey), len(members)) == (2000, report.detection.members[0].size)


def test_shrinking_keeps_a_single_event_and_never_copies_the_traces():
    traces = np.zeros((100, 200_000), dtype=np.float32)
    traces[0, 100_000], traces[1] = 1, np.nan
    tracemalloc.start()
    raster = shrink(traces)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * traces.nbytes
    assert np.argwhere(raster).tolist() == [[0, 600]] and raster.max() == SHADES
