"""Regenerate the accuracy summaries of chapters 14 to 16; about two hours in all.

Whatever is not run again keeps its stored rows.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence

import pandas as pd

from ensembles._support.files import write_table
from ensembles._support.trials import single_threaded_blas
from ensembles.results import summary_path

from . import on_known_truth, on_public_data, on_shifted_copies, on_surrogates
from .contenders import EARLIER, METHODS, Rows

PARTS: dict[str, Callable[[Sequence[str]], Rows]] = {
    part.__name__: part
    for part in (
        on_public_data.mice,
        on_public_data.simulations,
        on_public_data.shifted,
        on_public_data.zebrafish,
        on_surrogates.regimes,
        on_surrogates.calibration,
        on_surrogates.mouse_like,
        on_surrogates.others,
        on_surrogates.nulls,
        on_known_truth.planted,
        on_known_truth.recordings,
        on_known_truth.false_alarms,
        on_shifted_copies.p_values,
    )
}


def stored(part: str) -> pd.DataFrame:
    """Return the stored summary of one of the `PARTS`."""
    # One regime is called "null", which is no missing value.
    return pd.read_csv(summary_path(f"accuracy_{part}.csv"), keep_default_na=False, na_values="")


def merged(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Replace the `old` rows of each method and regime that was run again."""
    keys = [key for key in ("method", "regime") if key in new]
    kept = old[~pd.MultiIndex.from_frame(old[keys]).isin(pd.MultiIndex.from_frame(new[keys]))]
    table = pd.concat([new, kept])
    if "method" in keys:
        table = table.sort_values(
            "method", key=lambda names: names.map([*METHODS, EARLIER].index), kind="stable"
        )
    return table.convert_dtypes()


def regenerate(part: str, methods: Sequence[str]) -> None:
    with single_threaded_blas():
        table = pd.DataFrame(PARTS[part](methods)).round(4)
    if len(table):
        path = summary_path(f"accuracy_{part}.csv")
        write_table(path, merged(stored(part) if path.exists() else table, table))
        print(f"Wrote {path}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="some parts")
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=[*METHODS, EARLIER],
        default=list(METHODS),
        help=f"some methods; '{EARLIER}' serves the planted and recordings parts, and needs "
        "ENSEMBLES_EARLIER to name a checkout of commit 9ef3882",
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # The cautions of `detect` are for its users.
    for part in arguments.only:
        try:
            regenerate(part, arguments.methods)
        except (OSError, ImportError) as error:
            raise SystemExit(f"{part}: {error}") from None


if __name__ == "__main__":
    main()
