"""koth's search-guided label-free quantification, from koth-ms 0.12.0.

Its q-value limit for extracted values is isoflow's, 5%, and then its own default, 1%. The limit
applies to transfers alone, a peptide is kept although its PSMs disagree in time, and the scorer is
charge_signed_quality. None of these is its default. No one setting is best on every series, so
"koth by default" has all of its defaults but the limit, which is 5%.

It takes windows of time as shares of the run. Those for alignment and for a peptide's PSMs are at
least a minute here. The one for extraction is its default, 0.5% to either side, and the amount is
the height at the apex. "koth with areas" sums over 0.25 minutes to either side, which is better on
some series and worse on others. A run of less than five minutes always gets that wider window,
since the default would be narrower than a scan.
"""

from pathlib import Path

import pandas as pd
from tools import WORK, measure

from lfq_peers.inputs import Inputs

SHORT_RUN = 5  # minutes


def abundances(inputs: Inputs, folder: Path) -> dict[str, pd.DataFrame]:
    for mzml in inputs.mzmls.values():
        measure([WORK / "koth/bin/koth_ff", mzml, "-o", folder / "runs"], WORK / "koth_lfq")
    names = {"peptide": "modified_peptide", "rt_min": "rt_minutes", "mass": "neutral_mass"}
    targets = inputs.psms.rename(columns=names).assign(id_qvalue=0)
    targets.to_csv(folder / "targets.tsv", sep="\t", index=False)
    command = [WORK / "koth/bin/koth_align", folder / "runs", "-o", folder / "lfq"]
    command += ["--config", folder / "lfq.toml", "--targets", folder / "targets.tsv"]
    variants = {
        "koth": (0.05, _configuration(inputs.minutes, "apex")),
        "koth at 1%": (0.01, _configuration(inputs.minutes, "apex")),
        "koth with areas": (0.05, _configuration(inputs.minutes, "sum")),
        "koth by default": (0.05, ""),
    }
    found = {}
    for label, (limit, configuration) in variants.items():
        (folder / "lfq.toml").write_text(configuration)
        measure([*command, "--max-extraction-qvalue", str(limit)], WORK / "koth_lfq")
        by_charge = pd.read_csv(folder / "lfq/peptide_intensity_matrix.tsv", sep="\t")
        found[label] = by_charge.groupby("modified_peptide")[list(inputs.mzmls)].sum()
    return found


def _configuration(minutes: float, estimator: str) -> str:
    reach = 0.25 / minutes if estimator == "sum" or minutes < SHORT_RUN else 0.005
    return f"""
        [alignment]
        rt_anchor_window = {max(0.05, 1 / minutes)}
        [lfq]
        rt_window_pct = {reach}
        decoy_rt_shift_pct = {2 * reach}  # as by default, the decoy's window adjoins the target's
        quant_estimator = "{estimator}"
        search_scoring = "charge_signed_quality"
        search_gate_transfers_only = true
        search_rt_rescue = true
        search_rt_rescue_per_run_transfers = true
        [lfq.consensus]
        rt_window_pct = {max(0.02, 1 / minutes)}
    """
