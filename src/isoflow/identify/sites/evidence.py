"""What the PSMs of a study say about each residue that might carry a modification."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

FORM = ["peptide", "modification", "place"]  # a modified peptide's site


def site_rows(matches: pa.Table) -> pd.DataFrame:
    """A row for each of the `sites` of MATCHES, with `psm` (its row) and `peptide`."""
    psm, sites = pc.list_parent_indices(matches["sites"]), pc.list_flatten(matches["sites"])
    columns = {"psm": psm, "peptide": matches["peptide"].take(psm)}
    fields = {field.name: pc.struct_field(sites, field.name) for field in sites.type}
    rows: pd.DataFrame = pa.table(columns | fields).to_pandas()
    return rows.assign(probability=rows["probability"].astype(float).round(4))


def surest_first(matches: pa.Table) -> pd.DataFrame:
    """`site_rows` by falling `certainty`, which is the sum of a PSM's placed probabilities."""
    rows = site_rows(matches)
    placed = rows["probability"] * rows["is_placed"]
    rows["certainty"] = placed.groupby(rows["psm"]).transform("sum")
    return rows.sort_values(["certainty", "psm"], ascending=[False, True], kind="stable")


class SiteEvidence:
    """Takes in one run after another, and keeps no more than a row for each site of a peptide."""

    def __init__(self) -> None:
        self.candidates: pd.DataFrame | None = None  # each one's best probability, and n_psms
        self.surest: pd.DataFrame | None = None  # the sites of each peptide's surest PSM

    def add(self, matches: pa.Table) -> None:
        """Take in a run's MATCHES that pass the FDR."""
        matches = matches.filter(matches["passes"])
        rows = surest_first(matches)
        counted = pd.concat([self.candidates, rows.assign(n_psms=rows["is_placed"].astype(int))])
        by_site = counted.groupby([*FORM, "is_decoy"], as_index=False)
        self.candidates = by_site.agg({"probability": "max", "n_psms": "sum"})

        # Only a PSM on a feature can vouch for what is quantified.
        has_feature = np.asarray(matches["feature_id"].is_valid())
        rows = rows[rows["is_placed"] & has_feature[rows["psm"]]]
        rows = rows[rows["psm"] == rows.groupby("peptide")["psm"].transform("first")]
        both = pd.concat([self.surest, rows[[*FORM, "probability", "certainty"]]])
        self.surest = both.sort_values("certainty", ascending=False, kind="stable")
        self.surest = self.surest.drop_duplicates(FORM)
