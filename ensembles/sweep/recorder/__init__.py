"""Note, from inside a run's own processes, each file that it reads, looks for, lists or writes.

`hooks.py` hears what the run does, `notes.py` writes down what matters, and `../footprint.py` reads
the notes afterwards. This folder imports only Python's own library, so that a run starts quickly.
"""

import os
import sys

from ensembles.sweep.recorder.hooks import watch_this_process

# Python runs the first sitecustomize.py on its path. This one then steps aside for any other.
_AT_STARTUP = """
import sys
sys.path[:] = [folder for folder in sys.path if folder != {folder!a}]
this = sys.modules.pop("sitecustomize")
try:
    import sitecustomize
except ImportError:
    sys.modules["sitecustomize"] = this
if sys.prefix == {prefix!a}:
    __import__("ensembles.sweep.recorder").sweep.recorder.watch_this_process({log!a})
"""


def start(log: str) -> None:
    """Watch this process, and each process of the same Python that it starts."""
    folder = os.path.join(os.path.dirname(log), "startup")
    os.makedirs(folder, exist_ok=True)
    with open(os.path.join(folder, "sitecustomize.py"), "w") as file:
        file.write(_AT_STARTUP.format(folder=folder, log=log, prefix=sys.prefix))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [folder, os.getenv("PYTHONPATH")]))
    watch_this_process(log).note("started", "", str)
