"""Blame a socket, file or event loop that is left open on the test that opened it.

Otherwise its warning falls in whichever test happens to be running when Python collects it.
"""

import asyncio
import gc
import socket
import weakref

import pytest


def _is_open(thing):
    if issubclass(type(thing), socket.socket):
        return thing.fileno() != -1
    return issubclass(type(thing), asyncio.BaseEventLoop) and not thing.is_closed()


@pytest.fixture(scope="module", autouse=True)
def opened_by_test():
    """What is still held after a test may be a fixture's, so it has until the end of the file."""
    opened = weakref.WeakKeyDictionary()
    gc.freeze()
    yield opened
    gc.unfreeze()
    left = [f"{test} left open {thing!r}" for thing, test in opened.items() if _is_open(thing)]
    gc.collect()
    assert not left, "\n".join(left)


@pytest.fixture(autouse=True)
def leak_check(request, opened_by_test):
    """Collect what the test dropped. pyproject.toml makes the warnings of that errors."""
    yield
    gc.collect()
    opened_by_test.update(
        (thing, request.node.name) for thing in gc.get_objects() if _is_open(thing)
    )
    gc.freeze()  # The next search then covers only the next test's objects, and takes no time.
