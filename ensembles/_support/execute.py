"""Run papermill templates in this Python environment."""

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

from ensembles._support.files import notebooks_folder

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STARTUP_SECONDS = 300


class _ThisPython(KernelManager):
    """Start kernels with the running interpreter, whatever "python3" means to the user."""

    imports_from_folder = False

    @property
    def kernel_spec(self) -> KernelSpec:
        python = [sys.executable] if self.imports_from_folder else [sys.executable, "-P"]
        launch = [*python, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        # The history database is shared by all kernels, and locks when they run side by side.
        quiet = ["--HistoryManager.enabled=False", "--log-level=ERROR"]
        # Whatever backend the user prefers, figures belong in the notebook.
        settings = _ONE_THREAD | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        return KernelSpec(argv=launch + quiet, language="python", env=settings)

    def client(self, **options: Any) -> Any:
        # papermill leaves its client open when the kernel is not its own.
        self.latest_client = super().client(**options)
        return self.latest_client


def read_notebook(path: Path) -> Any:
    """Read a notebook or a percent script, without its jupytext pairing or its outputs."""
    if path.suffix.lower() not in (".ipynb", ".py"):
        raise ValueError(f"{path} is not a notebook; give an .ipynb or a percent .py file.")
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}; check its name and folder.")
    try:
        text = path.read_text("utf-8-sig")
        if path.suffix.lower() == ".py":
            import jupytext

            notebook = jupytext.reads(text, "py:percent")
        else:
            notebook = nbformat.v4.upgrade(nbformat.reads(text, as_version=4))
        notebook.metadata.pop("jupytext", None)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count = [], None
    except Exception as error:  # three parsers, each with errors of its own
        reason = str(error).partition("\n")[0][:100]
        raise ValueError(
            f"{path} cannot be read as a notebook ({reason}); save it again, as UTF-8."
        ) from error
    language = notebook.metadata.get("kernelspec", {}).get("language") or "python"
    if not language.lower().startswith("python"):
        raise ValueError(f"{path} is written in {language}; only Python notebooks can be run.")
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3 (ipykernel)"}
    notebook.metadata.kernelspec.language = "python"
    return notebook


def read_template(name: str) -> Any:
    """Read ``notebooks/templates/<name>.ipynb``."""
    return read_notebook(notebooks_folder() / "templates" / f"{name}.ipynb")


class Kernel:
    """A Jupyter kernel that works in `folder`, and runs one template after another.

    Its variables are wiped between templates, but its imports stay, which saves seconds a run.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._manager: _ThisPython | None = None
        self._killed = False

    def execute(self, name: str, parameters: Mapping[str, Any], output: Path) -> None:
        """Run the template `name`, and save it as `output` even if one of its cells fails."""
        self._run(self._wiped_kernel(), read_template(name), parameters, output)

    def execute_afresh(
        self, notebook: Any, output: Path, home: Path, settings: Mapping[str, str]
    ) -> None:
        """Run any notebook as Jupyter would in `home`, in a process that nothing else uses."""
        self.close()
        try:
            self._run(self._start(home, settings, imports_from_folder=True), notebook, {}, output)
        finally:
            self.close()

    def _run(
        self, manager: _ThisPython, notebook: Any, parameters: Mapping[str, Any], output: Path
    ) -> None:
        if self._killed:
            raise InterruptedError
        try:
            papermill.execute_notebook(
                notebook,
                str(output),
                parameters=dict(parameters),
                kernel_name="python3",
                km=manager,
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=_STARTUP_SECONDS,
            )
        except BaseException:
            self.close()
            raise
        finally:
            manager.latest_client.stop_channels()
            if output.exists():
                _forget_paths(output)

    def _start(
        self, home: Path, settings: Mapping[str, str], *, imports_from_folder: bool
    ) -> _ThisPython:
        # An asynchronous client lets papermill notice a kernel that dies in mid-cell.
        self._manager = manager = _ThisPython(client_class="jupyter_client.AsyncKernelClient")
        manager.imports_from_folder = imports_from_folder
        manager.start_kernel(cwd=str(home), env=os.environ | settings, stdout=subprocess.DEVNULL)
        return manager

    def _wiped_kernel(self) -> _ThisPython:
        if self._manager is None:
            return self._start(self.folder, {}, imports_from_folder=False)
        client = self._manager.blocking_client()
        client.start_channels()
        try:
            client.execute("get_ipython().reset()", silent=True, reply=True, timeout=60)
        finally:
            client.stop_channels()
        return self._manager

    def kill(self) -> None:
        """Stop for good what the kernel is doing. Any thread may call this."""
        self._killed = True
        pid = getattr(getattr(self._manager, "provisioner", None), "pid", None)
        if pid is not None:
            with suppress(psutil.NoSuchProcess):
                psutil.Process(pid).kill()

    def close(self) -> None:
        manager, self._manager = self._manager, None
        if manager is not None and manager.has_kernel:
            manager.shutdown_kernel(now=True)


def _forget_paths(output: Path) -> None:
    executed = nbformat.read(output, as_version=4)
    for key in ("input_path", "output_path"):
        executed.metadata.papermill.pop(key, None)
    nbformat.write(executed, output)


def execute_template(name: str, parameters: Mapping[str, Any], output: Path) -> None:
    """Execute a template with `parameters`, in the folder of `output`, and save it there."""
    with closing(Kernel(output.parent)) as kernel:
        kernel.execute(name, parameters, output)
