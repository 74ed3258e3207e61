"""Write the 90-minute workshop as slides, in one HTML file that needs no network."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="such as slides.html")
    parser.add_argument("--overwrite", action="store_true", help="replace that file")


def run(arguments: argparse.Namespace) -> int:
    from ensembles._support.files import refuse_unwritable, write_whole
    from ensembles.classroom.slides import workshop_slides

    path = arguments.file.expanduser()
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise ValueError(f"The slides are one web page, not {path}; name a file like slides.html.")
    if path.exists() and not arguments.overwrite:
        raise FileExistsError(f"{path} exists; name another file, or add --overwrite.")
    refuse_unwritable(path.parent)
    write_whole(path, workshop_slides().encode())
    print(f"Open the slides: {path.resolve().as_uri()}")
    print("The arrow keys turn the slides, and F fills the screen.")
    return 0
