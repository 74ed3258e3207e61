"""Imitate a machine's faults, in ways that stop root too."""

from contextlib import contextmanager

import pytest


@contextmanager
def full_disk(room_in_bytes):
    """Let the system refuse to make any file longer than this."""
    resource = pytest.importorskip("resource", reason="Windows has no limit on a file's size")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room_in_bytes, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
