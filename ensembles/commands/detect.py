"""Find the ensembles in a recording, and write a report, tables and a result file."""

import argparse
import os
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ensembles.commands.experiment import (
    add_epoch_options,
    add_label_options,
    label_options,
    read_epochs,
    read_labels,
)
from ensembles.commands.reading import (
    add_position_options,
    add_reading_options,
    position_options,
    read_positions,
    read_recording,
    reading_options,
)

if TYPE_CHECKING:
    from ensembles.detection import Detection
    from ensembles.readers import Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a suite2p folder, or a CaImAn, NWB, MATLAB, NumPy, xlsx or text file",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: a new NAME-ensembles)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results there")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="starts the random numbers (default: 0)"
    )
    parser.add_argument(
        "--starts", type=int, default=4, metavar="N", help="runs of the sampler (default: 4)"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    parser.add_argument(
        "--bin-frames", type=int, metavar="N", help="use only this time scale (default: try all)"
    )
    parser.add_argument(
        "--significance",
        type=float,
        default=0.05,
        metavar="P",
        help="the accepted chance of reporting an ensemble where there is none (default: 0.05); "
        "a smaller one takes longer",
    )
    add_epoch_options(parser)
    parser.add_argument(
        "--positions",
        type=Path,
        metavar="FILE",
        help="a table of each neuron's x and y: adds the ensembles in the field of view",
    )
    add_position_options(parser)
    add_label_options(parser)
    add_reading_options(parser)


def _detect(
    recording: "Recording", settings: dict[str, Any], arguments: argparse.Namespace
) -> "Detection":
    from tqdm import tqdm

    from ensembles.detection import detect

    bar = tqdm(
        total=100,
        desc="Searching",
        bar_format="{desc} {percentage:3.0f}% |{bar:30}| {elapsed}",
        delay=1,
        miniters=0,
        # A log file gets a line now and then, not a stream of redrawn bars.
        mininterval=0.2 if sys.stderr.isatty() else 10,
    )
    with bar, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The detection's notes repeat them.
        try:
            return detect(
                recording,
                **settings,
                n_jobs=arguments.jobs,
                progress=lambda fraction: bar.update(max(0, int(100 * fraction) - bar.n)),
            )
        except ValueError as error:
            raise ValueError(f"{arguments.file} cannot be analysed: {error}") from error


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Check the options that need no file, and return those that are keywords of `detect`."""
    from ensembles._support.trials import MOST_TRIALS, MOST_WORKERS
    from ensembles._support.validation import check_integer

    settings: dict[str, Any] = {
        "seed": check_integer("--seed", arguments.seed, minimum=0),
        "n_starts": check_integer("--starts", arguments.starts, minimum=1, maximum=MOST_TRIALS),
        "significance": arguments.significance,
    }
    if arguments.jobs is not None:
        check_integer("--jobs", arguments.jobs, minimum=1, maximum=MOST_WORKERS)
    if arguments.bin_frames is not None:
        settings["bin_frames"] = check_integer("--bin-frames", arguments.bin_frames, minimum=1)
    if arguments.epochs_unit and arguments.epochs is None:
        raise ValueError("--epochs-unit describes the starts of epochs; give them with --epochs.")
    label_options(arguments)  # refuses them if there is no --labels
    position_options(arguments)  # and these if there is no --positions
    return settings


def run(arguments: argparse.Namespace) -> int:
    from ensembles.detection.epochs_join import join_epochs
    from ensembles.report import folder as files
    from ensembles.report.contents import build_report
    from ensembles.report.sensitivity import RECIPE_ANCHOR, smallest_recovered

    settings, overwrite = _settings(arguments), arguments.overwrite
    source, out = arguments.file.expanduser(), arguments.out and arguments.out.expanduser()
    given = source, arguments.labels, arguments.positions, arguments.epochs
    inputs = [Path(path) for path in map(os.path.expanduser, filter(None, given))]
    if out is not None:
        files.check_free(out, *inputs, overwrite=overwrite)
    recording = read_recording(source, arguments)
    if arguments.positions:
        recording = read_positions(recording, arguments)
    recording = read_epochs(recording, arguments)
    if recording.epochs is not None:
        settings["epochs"] = recording.epochs.tolist()
    labels = arguments.labels and read_labels(recording, arguments)
    with files.output_folder(out, source, overwrite=overwrite) as folder:
        found, reading = _detect(recording, settings, arguments), reading_options(arguments)
        report = build_report(
            recording, found, settings, path=source, reading=reading, labels=labels
        )
        if not found.members:
            print("Nothing stood out. Testing what could have been found...", flush=True)
            traces = join_epochs(recording.traces, found.epochs)
            report.info["planted"] = smallest_recovered(traces, settings, arguments.jobs)
        # Another run may have finished there meanwhile.
        files.check_free(folder, *inputs, overwrite=overwrite)
        files.write_results(report, folder)
        print(report.verdict(), *report.findings(), *report.cautions(), sep="\n  ")
        print("Drawing the report...", flush=True)
        files.write_pages(report, folder)
    if not found.members:
        link = f"{(folder / files.PAGE_FILE).resolve().as_uri()}#{RECIPE_ANCHOR}"
        print(f"For a recipe that gives the fewest events that would be found, see {link}")
    print(f"Open {folder / files.PAGE_FILE}; its notebook, tables and result file are beside it.")
    return 0
