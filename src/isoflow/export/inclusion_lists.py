"""The inclusion list as Thermo's method editors import it."""

from pathlib import Path

import pandas as pd

from isoflow.core.files import write_text


def write_thermo_lists(targets: pd.DataFrame, folder: Path) -> None:
    """Write one list for Tribrids, the Exploris and the Astral, and one for the Q Exactive."""
    name, mz = "ion " + targets["ion_id"].astype(str), targets["mz"].round(5)
    start, end = targets["rt_start"].round(2), targets["rt_end"].round(2)
    newer = {"Compound": name, "Formula": "", "Adduct": "(no adduct)", "m/z": mz}
    newer |= {"z": targets["charge"], "t start (min)": start, "t stop (min)": end}
    if targets["faims_cv"].notna().any():
        newer["FAIMS CV (V)"] = targets["faims_cv"]
    older = {
        "Mass [m/z]": mz,
        **dict.fromkeys(("Formula [M]", "Formula type", "Species"), ""),
        "CS [z]": targets["charge"],
        "Polarity": "Positive",
        "Start [min]": start,
        "End [min]": end,
        **dict.fromkeys(("(N)CE", "(N)CE type", "MSX ID"), ""),
        "Comment": name,
    }
    for kind, columns in (("thermo", newer), ("q_exactive", older)):
        text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\r\n")
        write_text(folder / f"inclusion_list.{kind}.csv", text)
