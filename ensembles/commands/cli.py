"""The ``ensembles`` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from ensembles import __version__
from ensembles._support import notice

_COMMANDS = ("replicate", "sweep", "detect", "exercises", "slides", "mystery")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ensembles",
        description="Find neuronal ensembles, and replicate Kimura and Takeda (2023).",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = import_module(f"ensembles.commands.{name}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, turning a user's mistake into one line and a non-zero exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A legacy Windows console cannot print every name that a file may hold.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    notice.in_command = True
    try:
        return arguments.run(arguments)
    except KeyboardInterrupt:
        print("ensembles: interrupted.", file=sys.stderr)
        return 130
    except (ValueError, OSError, MemoryError) as error:
        message = " ".join(str(error).split()) or "out of memory; use a smaller input."
        print(f"ensembles: {message}", file=sys.stderr)
        return 1
