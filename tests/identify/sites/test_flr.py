"""A study's sites: their positions in proteins, and their false localisation rate."""

import pandas as pd
import pytest
from known_truth.features import match_table, phosphosites
from known_truth.studies import sites_of

from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.sites.flr import false_localisation_rates
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.fasta import Protein

P = "[+79.9663]"
DATABASE = Database(
    {
        "long": Protein("MSGTIKRLLSEATKDDEGGWWRFFEYK", "GN=LONG"),
        "short": Protein("GGGKLLSEATKCCCR", ""),
    }
)


def study(*runs, database=DATABASE, flr=0.05):
    """Each run is a list of peptides with the arguments of `phosphosites`."""
    tables = []
    for psms in runs:
        columns = {"peptide": [psm[0] for psm in psms], "sites": [phosphosites(*p) for p in psms]}
        frame = pd.DataFrame(columns).assign(rt=1.0, mz=500.0, charge=2, proteins="X", feature_id=1)
        tables.append(match_table(frame))
    found = control_fdr(lambda: tables, database, Thresholds())
    sites = sites_of(found.runs, found, database, flr).to_pandas().set_index("site")
    return sites, found.identifications.peptides.to_pandas().set_index("peptide")


def test_peptides_that_cover_one_site_give_one_row_in_the_leading_protein():
    first = [(f"LLS{P}EATK", 0.9), ("FFEYK", 1), ("DDEGGWWR", 1), ("CCCR", 1)]
    sites, peptides = study(first, [(f"RLLS{P}EATK", 0.99), (f"S{P}GTLK", 1)])
    assert sites.index.tolist() == ["long_S2_Phospho", "long_S10_Phospho"]
    assert sites.window.tolist() == ["______MSGTIKRLL", "GTIKRLLSEATKDDE"]
    site = sites.loc["long_S10_Phospho"]
    assert (site.position, site.residue, site.gene, site.n_psms) == (10, "S", "LONG", 2)
    assert (site.probability, site.best_peptide) == (0.99, f"RLLS{P}EATK")
    assert dict(zip(site.peptides, site.places, strict=True)) == {
        f"LLS{P}EATK": 3,
        f"RLLS{P}EATK": 4,
    }
    assert list(site.unmodified_peptides) == ["DDEGGWWR", "FFEYK"]
    positions = peptides[["leading_protein", "start", "end"]].T.to_dict("list")
    assert positions[f"LLS{P}EATK"] == ["long", 8, 14]
    assert positions[f"S{P}GTLK"] == ["long", 2, 6]
    assert positions["CCCR"] == ["short", 12, 15]


def test_without_a_fasta_a_site_is_named_by_its_peptide():
    sites, peptides = study([(f"LLS{P}EATK", 1)], database=Database())
    assert sites.index.tolist() == ["X_LLSEATK_S3_Phospho"]
    assert sites.position.isna().all()
    assert peptides.start.isna().all()


def test_a_peptide_quantifies_a_site_only_if_it_establishes_it():
    sites, _ = study([(f"LLS{P}EATK", 0.5), (f"RLLS{P}EATK", 1)])
    assert list(sites.peptides["long_S10_Phospho"]) == [f"RLLS{P}EATK"]


def many(count, *arguments, first=0):
    return [(f"{'G' * (first + n)}S{P}ATK", *arguments) for n in range(count)]


def test_a_toss_up_does_not_ride_on_the_sure_sites():
    psms = many(60, 1) + many(1, 0.5, first=60)
    sites, _ = study(psms, database=Database())
    assert sites.q.max() < 0.05
    assert sites.passes.sum() == 60
    assert study(psms, database=Database(), flr=1)[0].passes.sum() == 61


def test_decoy_residues_that_win_overrule_hopeful_probabilities():
    psms = many(40, 1) + many(10, 0.99, 0.995, first=40)
    sites, _ = study(psms, database=Database())
    targets = sites[~sites.is_decoy]
    # Ten decoys, each of which stands for the two target residues of its peptide.
    assert targets.groupby("probability").q.max().to_dict() == {0.99: 20 / 50, 1: 0}
    assert (sites.passes.sum(), sites.is_decoy.sum()) == (40, 10)


def test_repeats_of_a_sure_site_make_no_room_for_doubtful_ones():
    sites, _ = study(
        *[many(1, 1) + many(1, 0.8, first=1)] * 3, many(1, 1) * 50, database=Database()
    )
    assert sites.sort_values("q").q.tolist() == pytest.approx([0, 0.1])


def test_without_decoys_the_probabilities_give_the_rate():
    sites = pd.DataFrame({"probability": [1, 0.9, 0.9, 0.6], "is_decoy": False})
    assert false_localisation_rates(sites, 3) == pytest.approx([0, 0.2 / 3, 0.2 / 3, 0.15])
