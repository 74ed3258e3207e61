"""Tables for the chapters on sparse recordings."""

from collections.abc import Sequence

import pandas as pd

from ensembles.tools.figures.in_chapters import from_chapter

__getattr__ = from_chapter


def as_markdown(table: pd.DataFrame, formats: str | Sequence[str] = ".2f") -> str:
    """Write a table of numbers for `say`, with one format for all columns or one for each."""
    specs = [formats] * table.shape[1] if isinstance(formats, str) else formats
    rows = [[table.index.name or "", *map(str, table.columns)], ["---", *["--:"] * len(specs)]]
    for name, values in table.iterrows():
        pairs = zip(values, specs, strict=True)
        rows.append([str(name), *("–" if pd.isna(x) else format(x, spec) for x, spec in pairs)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
