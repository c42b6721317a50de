"""`kermack papers`: the figures and the table of the catalogue's five sources."""

import argparse

from .._messages import aligned
from .._tables.writing import as_csv
from .outputs import check_writable, rendered, write_all

_HEADER = ("source", "quantity", "printed", "computed", "verdict", "note")
_TABLE = "results.csv"


def reproduce_papers(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    from .papers import PAPERS  # loads Matplotlib, which the other commands may not need

    folder = options.out
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out must be a folder; got the file {folder}")
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / _TABLE)
    files, rows = {}, []
    for source, paper in tqdm(PAPERS.items(), unit="source", leave=False, disable=None):
        rows += [(source, *finding) for finding in paper.findings()]
        for name, figure in paper.figures():
            files[folder / f"{name}.png"] = rendered(figure)
    write_all({**files, folder / _TABLE: as_csv(_HEADER, rows)})
    print(aligned([_HEADER, *rows]))
    print(f"\nWrote {len(files)} figures and {_TABLE} to {folder}")
