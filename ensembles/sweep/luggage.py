"""The files that travel with a user's template, to a worker that cannot see its folder."""

from collections.abc import Collection, Iterable
from itertools import islice
from pathlib import Path

from ensembles._support.validation import name_some
from ensembles.sweep.data_files import Disk, files_that_differ, total_size
from ensembles.sweep.jobs import Lacking

_MOST_BYTES_SENT = 200 * 10**6
# Modules are looked for among this many files, since the folder may be someone's whole disk.
_MOST_FILES_SEARCHED = 100_000

CURE = (
    "Put the data on a disk that the workers share. Or put it in the template's folder and name "
    f"it from there, as in data/day1.csv: up to {_MOST_BYTES_SENT // 10**6} MB are sent."
)


def _lies_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


class Luggage:
    """The template's Python files, the `needed` files, and the `wanted` ones if there is room."""

    def __init__(
        self, disk: Disk, needed: Collection[str], wanted: Iterable[str], lacking: Lacking
    ) -> None:
        self._home = disk.home
        beside = [path.name for path in disk.home.glob("*.py") if path.is_file()]
        modules = [n for n in islice(disk.walk("."), _MOST_FILES_SEARCHED) if n.endswith(".py")]
        packed: set[str] = set()
        for group in (beside, needed, modules, wanted):
            more = packed | set(filter(_lies_inside, group))
            if total_size(map(disk.stamp, more)) <= _MOST_BYTES_SENT:
                packed = more
        self._states = disk.states({*packed, *needed})
        absent = lacking(self._states, disk.home, not packed.issuperset(needed))
        self._shares_disk = absent == []
        # A worker that is sent files works in a folder of its own, where ../ leads nowhere.
        relative = [name for name in needed if not Path(name).anchor]
        if absent and (stranded := sorted({*absent, *relative} - packed)):
            raise ValueError(
                f"A worker does not have this machine's {name_some(stranded, 3)}. {CURE}"
            )
        self._files = {name: (disk.home / name).read_bytes() for name in packed}

    def choose_home(self, scratch: Path) -> Path:
        """Return the template's folder if this machine has it as it should be, or make one."""
        if self._home.is_dir() and (
            self._shares_disk or not files_that_differ(self._states, self._home)
        ):
            return self._home
        scratch.mkdir(exist_ok=True)
        for name, content in self._files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(content)
        return scratch
