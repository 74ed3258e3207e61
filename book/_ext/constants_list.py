"""The list of `detect`'s constants, read from their source as the book is built."""

import re
from pathlib import Path
from typing import Any

from sphinx.util.docutils import SphinxDirective

from ensembles.detection import constants

# A heading, or an assignment under the comment that gives its reason.
_ENTRY = re.compile(r"(?m)^# ---- (?P<title>.+) ----$|(?P<reason>(?:^# .*\n)+)(?P<code>[A-Z].*)")


class Constants(SphinxDirective):
    """Each assignment in constants.py, with its reason, under that file's headings."""

    def run(self) -> list[Any]:
        self.env.note_dependency(constants.__file__)
        parts = []
        for entry in _ENTRY.finditer(Path(constants.__file__).read_text("utf-8")):
            if entry["title"]:
                parts.append(f"```{{rubric}} {entry['title']}\n```")
            else:
                reason = " ".join(line[2:] for line in entry["reason"].splitlines())
                parts.append(f"`{entry['code']}`\n: " + reason.replace("*", r"\*"))
        return self.parse_text_to_nodes("\n\n".join(parts))


def setup(app: Any) -> dict[str, bool]:
    app.add_directive("constants", Constants)
    return {"parallel_read_safe": True}
