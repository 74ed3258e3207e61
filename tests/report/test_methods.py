"""The methods paragraph: each of its numbers must follow the run."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

from ensembles import detect, load, load_result
from ensembles.commands.cli import main
from ensembles.detection import chance
from ensembles.detection.notes import explain
from ensembles.detection.usable import find_usable
from ensembles.readers import Recording
from ensembles.report import folder as files
from ensembles.report import markup, open_report, sections
from ensembles.report.contents import build_report
from ensembles.report.methods import methods

TESTS = Path(__file__).parents[1]


def raster(sizes, n_neurons, n_frames):
    """Independent neurons, of which the first form ensembles of these sizes."""
    rng = np.random.default_rng(0)
    active = rng.random((n_neurons, n_frames)) < 0.02
    for first, size in zip(np.cumsum([0, *sizes]), sizes, strict=False):
        joins = rng.random((size, n_frames)) < 0.95
        active[first : first + size] |= (rng.random(n_frames) < 0.05) & joins
    return active.astype(float)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command without drawing, and return the paragraph and the copies that it searched."""
    monkeypatch.setattr(files, "write_pages", lambda report, folder: None)
    shift, shifts = chance.shifted_copy, set()

    def counting(data, shares, firsts):
        shifts.add(shares[0, 0])  # One copy has the same shifts at every time scale.
        return shift(data, shares, firsts)

    monkeypatch.setattr(chance, "shifted_copy", counting)

    def run(source, *options):
        shifts.clear()
        out = tmp_path / "out"
        assert main(["detect", str(source), "--out", str(out), "--overwrite", *options]) == 0
        paragraph, _, *references = (out / files.METHODS_FILE).read_text("utf-8").split("\n\n")
        assert_cites_exactly(paragraph, references)
        assert str(tmp_path) not in paragraph
        return paragraph, len(shifts)

    return run


def assert_cites_exactly(paragraph, references):
    cited = re.findall(r"([A-Z]\w+)(?: et al\.| and [A-Z]\w+),? \(?((?:19|20)\d\d)\)", paragraph)
    *articles, software = references
    assert sorted(set(cited)) == [re.match(r"(\w+) .*?\((\d+)\)", a).groups() for a in articles]
    assert re.search(r"version (\S+)\. ", software)[1] in paragraph


def assert_says(paragraph, *parts):
    assert [part for part in parts if part not in paragraph] == [], paragraph


def report_of(found, settings, **described):
    traces = np.random.default_rng(0).random(
        (found.probability.shape[1], found.activation.shape[1])
    )
    recording = Recording(traces, np.arange(len(traces)), None, "a", "b", None, "neurons-by-frames")
    return build_report(dataclasses.replace(recording, **described), found, settings)


def test_two_runs_give_their_own_settings_and_counts(run, tmp_path):
    np.save(tmp_path / "one.npy", raster([8], 20, 450))
    first, n_copies = run(tmp_path / "one.npy", "--frame-rate", "5")
    assert n_copies < 19
    assert_says(
        first,
        "read from one.npy (NumPy array). The analysis used 20 neurons and 450 frames",
        "at 5 Hz",
        "random seed 0.",
        "Bins of 1, 2 and 4 frames were tried, and bins of 1 frame (0.2 s) were chosen",
        "sampler was run 4 times from those groups",
        "events summed out",
        f"below 1/{n_copies + 1} were extrapolated",
        "none was given as less than 0.0001.",
        f"each of {n_copies} copies",
        "level was 0.05, corrected for all groups and bin widths",
        "stopped before the planned 19 copies",
        "1 ensemble of 8 neurons.",
    )
    traces = raster([6, 9], 25, 1100)
    traces[-1], traces[:, 500:503] = 0, np.nan
    np.save(tmp_path / "two.npy", traces)
    options = "--seed", "7", "--starts", "2", "--bin-frames", "2", "--significance", "0.01"
    second, n_copies = run(tmp_path / "two.npy", *options)
    assert_says(
        second,
        "We left out 1 trace with constant or too few values and 3 frames with no data.",
        "used 24 neurons and 1,097 frames.",
        "random seed 7.",
        "fixed at 2 frames.",
        "sampler was run 2 times",
        f"each of {n_copies} copies",
        "level was 0.01, corrected for all groups tried",
        "planned 99 copies",
        "2 ensembles of 6 to 9 neurons; 15 neurons were in at least one ensemble, and none in more",
    )
    assert not re.search("suite2p|CaImAn|clump|epoch|response|Hz|were tried|random start", second)


def test_finding_nothing_is_said_with_what_would_have_been_found(run, tmp_path):
    np.save(tmp_path / "a.npy", raster([], 12, 300))
    paragraph, _ = run(tmp_path / "a.npy")
    assert re.search(r"each of \d+ copies|No group had enough", paragraph)  # and not "up to 19"
    planted = open_report(tmp_path / "out").info["planted"]
    neurons, events, percent = planted["found"] or planted["missed"]
    assert_says(
        paragraph,
        "Bins of 1 and 2 frames were tried.",
        "No ensemble was found.",
        f"{neurons} neurons, each of which joined {percent}% of {events} events",
    )
    assert not re.search("were chosen|we found|extrapolated|Gibbs|random start", paragraph)


@pytest.mark.parametrize(
    ("n_copies", "said", "unsaid"),
    [
        (None, "each of up to 19 copies", "stopped"),
        (0, "No group had enough evidence", "copies"),
        (5, "planned 19 copies, because no group could still pass", "extrapolated"),
        (19, "each of 19 copies", "stopped"),
    ],
)
def test_the_copies_are_those_that_the_result_recorded(n_copies, said, unsaid):
    found = detect(raster([], 12, 150), seed=0, n_jobs=1)
    notes = (
        [] if n_copies is None else [f"No group stands out in {n_copies} copies of the recording"]
    )
    paragraph, _ = methods(report_of(dataclasses.replace(found, notes=notes), {"seed": 0}))
    assert said in paragraph and unsaid not in paragraph


@pytest.mark.parametrize(
    ("n_copies", "said"),
    [(0, "No group had enough evidence"), (5, "already clear"), (19, "each of 19 copies")],
)
def test_finding_nothing_is_credited_to_the_method_that_looked(n_copies, said):
    traces = raster([], 12, 150)
    found, settings = detect(traces, seed=0, n_jobs=1), {"seed": 0, "n_starts": 4}

    def paragraph(notes):
        return methods(report_of(dataclasses.replace(found, notes=notes), settings))[0]

    scanned = paragraph(explain(found, find_usable(traces), 4, n_copies))
    assert_says(scanned, "deterministic scan", said)
    assert not re.search("random start|within a search|extrapolated", scanned)
    released = paragraph(
        [
            f"No group stands out. Deciding that took {n_copies} copies of the recording with the "
            "neurons shifted apart in time."
        ]
    )
    assert_says(released, "within a search", "4 random starts")
    assert "scan" not in released


def test_suite2p_is_credited_and_its_planes_are_added_up(run, tmp_path):
    rng = np.random.default_rng(0)
    for plane, n_rejected in enumerate((2, 3)):
        (folder := tmp_path / "suite2p" / f"plane{plane}").mkdir(parents=True)
        light = 100 + 30 * raster([6], 14, 300) + rng.normal(size=(14, 300))
        light[7], light[8] = 0, light[9]
        np.save(folder / "F.npy", light)
        np.save(folder / "Fneu.npy", 50 + rng.normal(size=light.shape))
        np.save(folder / "iscell.npy", np.c_[np.arange(14) < 14 - n_rejected, np.ones(14)])
        np.save(folder / "ops.npy", {"fs": 7.5, "neucoeff": 0.4, "badframes": np.arange(300) < 4})
    paragraph, _ = run(tmp_path / "suite2p", "--bin-frames", "1")
    assert_says(
        paragraph,
        "extracted with suite2p (Pachitariu et al., 2017)",
        "minus 0.4 times its neuropil signal",
        "5 ROIs marked as rejected, 2 ROIs whose fluorescence never changed, 2 ROIs identical to "
        "another and 4 frames that suite2p had marked as bad. ",
        "used 19 neurons and 296 frames, recorded at 7.5 Hz",
    )
    options = "--bin-frames", "1", "--keep-rejected", "--keep-bad-frames", "--variable", "F"
    paragraph, _ = run(tmp_path / "suite2p", *options)
    assert_says(
        paragraph,
        "with no neuropil correction",
        "We kept 5 ROIs marked as rejected and 4 frames that suite2p had marked as bad.",
        "used 24 neurons and 300 frames",
    )


def test_caiman_is_credited_only_for_its_own_file(shared_data):
    recording = load(shared_data / "formats" / "sample_cellset_msr_1.hdf5")
    paragraph, references = methods(build_report(recording, detect(recording, seed=0), {"seed": 0}))
    assert_says(
        paragraph, "CaImAn (Giovannucci et al., 2019)", "denoised fluorescence (C)", "20.015 Hz"
    )
    assert_cites_exactly(paragraph, references)


def test_a_folder_of_format_1_gives_its_own_version_and_test():
    report = open_report(TESTS / "format_1" / "report")
    report.info["versions"]["neuronal-ensembles"] = "0.0.7"
    paragraph, references = methods(report)
    assert_says(paragraph, "neuronal-ensembles 0.0.7", "15 neurons and 300 frames", "needed 5 nats")
    assert not re.search(
        r"significance|p-value|\bnan\b|were tried|at least half|0\.1\.0", paragraph
    )
    assert_cites_exactly(paragraph, references)


@pytest.mark.parametrize(
    ("version", "said", "unsaid"),
    [
        (2, ["most evidence, allowing", "without its best member"], "significance|predicted"),
        (
            3,
            ["each of 5 copies", "once within epochs", "best predicted", "Hochberg"],
            "nats|random start",
        ),
    ],
)
def test_later_formats_say_only_what_they_recorded(version, said, unsaid):
    saved = load_result(TESTS / f"format_{version}" / "Detection.npz")
    paragraph, references = methods(report_of(saved.result, {"seed": 0, **saved.parameters}))
    assert_says(paragraph, *said)
    assert not re.search(rf"{unsaid}|\bnan\b", paragraph)
    assert_cites_exactly(paragraph, references)


@pytest.mark.parametrize("version", [3, 4])
def test_a_released_result_keeps_its_own_method_and_smallest_p(version):
    saved = load_result(TESTS / f"format_{version}" / "Detection.npz")
    report = report_of(saved.result, {"seed": 0, "n_starts": 4})
    paragraph, opening = methods(report)[0], " ".join(report.findings())
    assert_says(paragraph, "within a search that chose", "from 4 random starts")
    assert_says(opening, "p is 0.05 or less", "could have been given is 0.05.", "Repeated searches")
    assert not re.search(r"scan|0\.0001|fitted|Borderline|sampler", paragraph + opening)


def test_a_file_name_stays_text(monkeypatch):
    found, shown = load_result(TESTS / "format_2" / "Detection.npz").result, []
    monkeypatch.setattr(markup, "display", lambda item, **options: shown.append(item))
    sections.show_methods(report_of(found, {"seed": 0}, source="<b> {x} (suite2p): $1$.csv"))
    assert "from <b> {x} (suite2p): $1$.csv (b)." in shown[0]["text/plain"]
    assert "&lt;b&gt; {x} (suite2p): <span>$</span>" in shown[0]["text/html"]
