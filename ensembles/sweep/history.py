"""Write in each executed notebook what its run depended on, and say why a run is repeated."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ensembles._support.validation import name_some
from ensembles.sweep.code import Digests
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


def _reason(name: str, sources: Digests, file: str, before: Digests | None) -> str:
    if file == f"{name}.ipynb":
        return "the result file is missing or damaged"
    if file == f"{name}.failed.ipynb":
        return "the last attempt failed"
    if before is None:
        return "the earlier files do not say which code made them"
    changed = [key for key in sources | before if sources.get(key) != before.get(key)]
    # A new import adds many files, none of which has itself changed.
    edited = [key for key in changed if key in sources and key in before] or changed
    return f"{name_some(edited, 3)} changed" if edited else ""


def why_repeated(runs: Sequence[Parameters], template: Template, folder: Path) -> Counter[str]:
    """Count the reasons for which `runs` are made again, though `folder` has runs like them."""
    alike = defaultdict(list)
    for file, parameters, history in earlier_runs(folder):
        values = {k: json.dumps(v, sort_keys=True) for k, v in parameters.items()}
        alike[file.rpartition("_")[0]].append((file, values, history.get("sources")))
    reasons: Counter[str] = Counter()
    for run in runs:
        name, sources = template.name(run), template.sources(run)
        plain = json.loads(json.dumps(run, skipkeys=True))
        wanted = {k: json.dumps(v, sort_keys=True) for k, v in plain.items()}
        for file, values, before in alike[name.rpartition("_")[0]]:
            # A recording is named by its content, so a changed one has another name.
            is_same = all(values.get(k, v) == v or ".input.npz" in v for k, v in wanted.items())
            if is_same and (reason := _reason(name, sources, file, before)):
                reasons[reason] += 1
                break
    return reasons
