"""Drawn tables of peptide abundances, and what `isoflow compare` makes of them."""

import contextlib
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from isoflow.cli import main


@dataclass(frozen=True)
class DrawnProteins:
    """Strong proteins have more peptides. Values near a floor are lost, and a few others too."""

    count: int = 600
    seed: int = 0
    biological_sd: float = 0.15  # in log2, as all these are
    floor: float = 17.5
    lost_share: float = 0.02

    @property
    def levels(self):
        return np.random.default_rng(self.seed).normal(21, 2, self.count)

    @property
    def peptide_counts(self):
        return 1 + np.random.default_rng(self.seed).poisson(2 ** (0.5 * (self.levels - 20)))

    def table(self, effects, loads=0.0):
        """`effects` has a row for each protein and a column for each sample."""
        rng, effects = np.random.default_rng(self.seed + 1), np.asarray(effects, float)
        owner = np.repeat(np.arange(self.count), self.peptide_counts)
        spread = self.biological_sd * np.sqrt(6 / rng.chisquare(6, (self.count, 1)))
        proteins = effects + spread * rng.normal(size=effects.shape)
        level = (self.levels[owner] + rng.normal(0, 1.2, len(owner)))[:, None]
        logs = level + proteins[owner] + loads
        logs += (0.12 + 0.25 * 2 ** ((18 - level).clip(max=1) / 2)) * rng.normal(size=logs.shape)
        floor = self.floor + rng.normal(0, 0.8, level.shape) + rng.normal(0, 0.5, logs.shape)
        is_seen = (logs > floor) & (rng.random(logs.shape) >= self.lost_share)
        table = pd.DataFrame(np.where(is_seen, 2**logs, np.nan)).add_prefix("s")
        table.insert(0, "peptide", [f"pep{n}" for n in range(len(owner))])
        table.insert(0, "protein", [f"P{n}" for n in owner])
        return table


def sheet_of(conditions, **columns):
    samples = [f"s{n}" for n in range(len(conditions))]
    return pd.DataFrame({"sample": samples, "condition": list(conditions), **columns})


def compare(folder, table, sheet, *flags):
    """The exit status, and what was printed as an error. A `table` may be a path."""
    if isinstance(table, pd.DataFrame):
        table.to_csv(folder / "table.tsv", sep="\t", index=False)
        table = folder / "table.tsv"
    sheet.to_csv(folder / "sheet.csv", index=False)
    arguments = [table, "--samples", folder / "sheet.csv", "-o", folder / "out", *flags]
    with contextlib.redirect_stderr(io.StringIO()) as printed:
        return main(["compare", *map(str, arguments)]), printed.getvalue()


def compared(folder, table, sheet, *flags):
    """The tests of the proteins, by their names."""
    status, error = compare(folder, table, sheet, *flags)
    assert status == 0, error
    return pd.read_csv(folder / "out" / "proteins.tsv", sep="\t", index_col="protein")
