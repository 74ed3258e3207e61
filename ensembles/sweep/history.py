"""Write in each executed notebook what its run depended on, and say why a run is repeated."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ensembles.sweep.jobs import Template
from ensembles.sweep.parameters import Parameters


def with_history(notebook: bytes, history: dict[str, Any]) -> bytes:
    content = json.loads(notebook)
    content["metadata"]["ensembles"] = history
    return json.dumps(content, indent=1).encode()


def earlier_runs(folder: Path) -> Iterator[tuple[str, Parameters, dict[str, Any]]]:
    """Yield the file name, parameters and history of each run in `folder`, the latest first."""
    for path in sorted(folder.glob("*_*.ipynb"), key=lambda path: -path.lstat().st_mtime_ns):
        with suppress(OSError, ValueError, KeyError, TypeError):  # damaged, or not one of ours
            metadata = json.loads(path.read_bytes())["metadata"]
            yield path.name, metadata["papermill"]["parameters"], metadata.get("ensembles", {})


def _identity(name: str, run: Parameters) -> tuple[str, str]:
    """Return what a run has in common with its earlier attempts, whatever their code and data."""
    as_saved = json.loads(json.dumps(run, skipkeys=True))
    return name.rpartition("_")[0], json.dumps(as_saved, sort_keys=True)


def why_repeated(runs: Sequence[Parameters], template: Template, folder: Path) -> Counter[str]:
    """Count the reasons for which `runs` are made again, though `folder` has runs like them."""
    latest: dict[tuple[str, str], tuple[str, dict[str, Any]]] = {}
    for file, parameters, history in earlier_runs(folder):
        with suppress(ValueError):  # Another template made it.
            run = template.run_of({k: v for k, v in parameters.items() if k in template.defaults})
            latest.setdefault(_identity(file, run), (file, history))
    reasons: Counter[str] = Counter()
    for run in runs:
        if earlier := latest.get(_identity(template.name(run), run)):
            file, history = earlier
            if file.endswith(".failed.ipynb"):
                reason = "the last attempt failed"
            elif "sources" not in history:
                reason = "the earlier files do not say which code made them"
            else:
                reason = template.why_outdated(run, history)
            reasons[reason or "the result file is missing or damaged"] += 1
    return reasons
