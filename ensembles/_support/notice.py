"""Tell a person who is waiting that kernels are being compiled."""

import sys

in_command = False  # A command speaks even into a log; a notebook or a piped script does not.
given = False


def compiling() -> None:
    global given
    if not given and sys.stderr and (in_command or sys.stderr.isatty()):
        given = True
        print(
            "Compiling for this machine. Later runs reuse the result, and start sooner.",
            file=sys.stderr,
            flush=True,
        )
