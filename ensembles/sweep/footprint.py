"""All that one run depended on, and whether any of it has changed since."""

import json
import os
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import metadata
from itertools import islice
from pathlib import Path
from typing import Any

from ensembles._support.validation import name_some
from ensembles.sweep import code
from ensembles.sweep.code import Digests
from ensembles.sweep.data_files import Disk
from ensembles.sweep.recorder.states import ABSENT

# A folder with more files than this is someone's whole disk, and too slow to compare for each run.
_MOST_FILES_IN_DOUBT = 10_000
_ANY_FILE = "."


@dataclass
class Footprint:
    """Each dict maps a name to what the run found there."""

    read: Digests = field(default_factory=dict)
    # Files that it may have read: it asked about them, or named them, or could not be watched.
    may_have_read: Digests = field(default_factory=dict)
    listed: dict[str, list[str]] = field(default_factory=dict)  # by pattern
    named: dict[str, list[str]] = field(default_factory=dict)  # by a parameter's text, or a cell's
    package: Digests = field(default_factory=dict)
    libraries: Digests = field(default_factory=dict)
    variables: Digests = field(default_factory=dict)  # of the environment
    wrote: Digests = field(default_factory=dict)  # as it left them
    doubt: str = ""  # why the run cannot be reused at all


def _notes_by_kind(log: bytes, disk: Disk) -> dict[str, dict[str, Any]]:
    """Sort the recorder's notes, leaving out what a run read only after it had made it."""
    notes: dict[str, dict[str, Any]] = defaultdict(dict)
    for line in log.splitlines():
        kind, name, found = json.loads(line)
        if kind not in ("library", "variable", "downloaded", "unseen", "started"):
            if Path(name).is_relative_to(code.PACKAGE):
                kind, name = "package", code.package_name(Path(name))
            elif disk.home.resolve().is_relative_to(name):
                continue  # The folders above the template are passed through, and not read.
            else:
                name = disk.name_of(name)
        if kind == "read" and found == ABSENT:
            kind = "looked"
        if kind not in ("read", "looked") or name not in notes["made"]:
            notes[kind].setdefault(name, found)
    return notes


def _states_as_found(stamps: Mapping[str, str], disk: Disk) -> Digests:
    """Describe files as the run found them. If one has changed since, only its stamp is known."""
    states = disk.states(name for name, found in stamps.items() if disk.stamp(name) == found)
    return {name: states.get(name, found) for name, found in sorted(stamps.items())}


class Watch:
    """Made just before a run. `texts` are those of its values that may name files."""

    def __init__(self, disk: Disk, texts: Iterable[str], started_at: int) -> None:
        self._disk, self._started_at = disk, started_at
        self._named = {text: names for text in texts if (names := disk.files_named(text))}
        self._stamps = {name: disk.stamp(name) for names in self._named.values() for name in names}

    def _is_new(self, path: Path) -> bool:
        return path.is_file() and self._started_at <= path.stat().st_mtime_ns <= time.time_ns()

    def _within_unseen_reach(self, footprint: Footprint, reader: str) -> list[str]:
        """List what a run may have read by means that the recorder cannot follow."""
        nearby = sorted(islice(self._disk.walk(_ANY_FILE), _MOST_FILES_IN_DOUBT + 1))
        if len(nearby) > _MOST_FILES_IN_DOUBT:
            footprint.doubt = (
                f"the template uses {reader}, which may read any of the more than "
                f"{_MOST_FILES_IN_DOUBT:,} files around it; give the template a folder of its own"
            )
            return []
        footprint.named[_ANY_FILE] = nearby
        return nearby + [name for names in footprint.listed.values() for name in names]

    def footprint(self, log: bytes) -> Footprint:
        """Combine what the run named with what the recorder saw it do."""
        disk, notes = self._disk, _notes_by_kind(log, self._disk)
        footprint = Footprint(named=dict(self._named))
        if not notes["started"]:
            footprint.doubt = "what the run read could not be recorded"
        if hosts := name_some(notes["downloaded"]):
            footprint.doubt = (
                f"the template reads from {hosts}, where a change cannot be seen; download the "
                "data first, and let the template read the file"
            )
        # A folder that the run made and has removed again was only its scratch space.
        scratch = tuple(f"{name}/" for name in notes["made"] if disk.stamp(name) == ABSENT)
        for pattern, paths in notes["listed"].items():
            if not pattern.startswith(scratch):
                names = map(disk.name_of, paths)
                footprint.listed[pattern] = sorted(n for n in names if not disk.is_clutter(n))

        possible, written = self._stamps, {*notes["made"], *notes["changed"]}
        unseen_outputs = set()
        if notes["unseen"]:
            reach = self._within_unseen_reach(footprint, next(iter(notes["unseen"])))
            possible = {name: disk.stamp(name) for name in reach} | possible
            unseen_outputs = {n for n in possible | notes["looked"] if self._is_new(disk.home / n)}
        possible = {name: found for name, found in possible.items() if name not in written}
        possible |= {n: found for n, found in notes["looked"].items() if not n.startswith(scratch)}

        read = {n: found for n, found in notes["read"].items() if not n.startswith(scratch)}
        footprint.read = _states_as_found(read, disk)
        footprint.may_have_read = _states_as_found(
            {name: found for name, found in possible.items() if name not in read}, disk
        )
        written |= unseen_outputs
        footprint.wrote = disk.states(name for name in written if disk.stamp(name) != ABSENT)
        footprint.package = code.digest_package_files(notes["package"])
        for name in footprint.package:
            if self._is_new(code.PACKAGE.parent / name):
                footprint.package[name] = "changed during the run"
        footprint.libraries = dict.fromkeys(sorted(notes["library"]), "")
        footprint.variables = dict.fromkeys(sorted(notes["variable"]), "")
        return footprint


def _digest_variable(name: str) -> str:
    return code.digest(os.environ.get(name))  # The value itself may be a secret.


class Present:
    """This machine's files, libraries and environment, with which footprints are compared."""

    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._outputs: dict[str, set[str]] = defaultdict(set)
        self._versions: Digests = {}
        self._package: Digests = {}

    @cached_property
    def _distributions(self) -> Mapping[str, list[str]]:
        return metadata.packages_distributions()

    def _version(self, library: str) -> str:
        if library not in self._versions:
            names = sorted(set(self._distributions.get(library, [])))
            self._versions[library] = " ".join(metadata.version(name) for name in names)
        return self._versions[library]

    def fill_in(self, footprint: Footprint) -> None:
        """Give this machine's values to the libraries and variables that a run has only named."""
        footprint.libraries = {name: self._version(name) for name in footprint.libraries}
        footprint.variables = {name: _digest_variable(name) for name in footprint.variables}

    def add_outputs(self, footprint: Footprint) -> None:
        for name, state in footprint.wrote.items():
            self._outputs[name].add(state)

    def _is_output(self, name: str) -> bool:
        """Tell whether a run wrote this file, and it is as that run left it, or gone."""
        states = self._outputs.get(name)
        if not states:
            return False
        by_date = self._disk.stamp(name)
        return by_date == ABSENT or by_date in states or self._disk.state(name) in states

    def changed_files(self, footprint: Footprint) -> list[str]:
        """Name the files that the run was seen to use, and that are not as it found them."""
        disk = self._disk
        read = [name for name, state in footprint.read.items() if not disk.has(name, state)]
        others = [n for n, state in footprint.may_have_read.items() if not disk.has(n, state)]
        for pattern, names in footprint.listed.items():
            others += sorted({*names} ^ {*disk.matches(pattern)})
        return read + [name for name in others if not self._is_output(name)]

    def changes(self, footprint: Footprint) -> list[str]:
        """Name everything that is not as the run found it."""
        changed = self.changed_files(footprint)
        for text, names in footprint.named.items():
            come_or_gone = sorted({*names} ^ {*self._disk.files_named(text)})
            changed += [name for name in come_or_gone if not self._is_output(name)]
        self._package |= code.digest_package_files(footprint.package.keys() - self._package.keys())
        changed += [n for n, found in footprint.package.items() if self._package[n] != found]
        changed += [n for n, found in footprint.libraries.items() if self._version(n) != found]
        changed += [f"${n}" for n, was in footprint.variables.items() if _digest_variable(n) != was]
        return list(dict.fromkeys(changed))
