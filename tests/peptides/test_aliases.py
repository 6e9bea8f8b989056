import pytest

from isoflow.peptides.proteins.aliases import groups_named, short_name

GENES = {
    "P02769|ALBU_BOVIN": "",
    "sp|P02768|ALBU_HUMAN": "ALB",
    "sp|P07724|ALBU_MOUSE": "Alb",
    "sp|P04637|P53_HUMAN": "TP53",
    "sp|P04637-2|P53_HUMAN": "TP53",
    "sp|P06493-2|CDK1_HUMAN": "",
    "sp|P62805|H4_HUMAN;tr|B2R4R0|B2R4R0_HUMAN": "H4C1;HIST1H4J",
    "CON__P00761": "",
    "gi|4502027|ref|NP_000468.1|": "",
    "ENSP00000295897.4": "NKX2-1",
    "odd%3Bname": "",
}
NAMES = list(GENES)


@pytest.mark.parametrize(
    ("wanted", "places"),
    [
        *((name, [place]) for place, name in enumerate(NAMES)),
        ("P02769", [0]),
        (" p02769 ", [0]),
        ("albu_bovin", [0]),
        (">sp|P02769|ALBU_BOVIN", [0]),
        ("P02768|ALBU_HUMAN", [1]),
        ("ALB", [1]),
        ("Alb", [2]),
        ("alb", [1, 2]),
        ("ALBU", [0, 1, 2]),
        ("P04637", [3]),
        ("P04637-2", [4]),
        ("P04637-3", []),
        ("tp53", [3, 4]),
        ("P06493", [5]),
        ("cdk1", [5]),
        ("B2R4R0", [6]),
        ("hist1h4j", [6]),
        ("tr|B2R4R0|B2R4R0_HUMAN;sp|P62805|H4_HUMAN", [6]),
        ("P00761", [7]),
        ("NP_000468", [8]),
        ("ENSP00000295897", [9]),
        ("odd;name", [10]),
        *((nothing, []) for nothing in ("NKX2", "sp", "ref", "NP", "HUMAN", "P0276", "", "|")),
    ],
)
def test_a_protein_is_found_by_each_usual_name(wanted, places):
    assert groups_named(wanted, NAMES, list(GENES.values())) == places


@pytest.mark.parametrize(
    ("name", "short"),
    [("sp|P02769|ALBU_BOVIN", "ALBU_BOVIN"), ("gi|1|ref|NP_1.1|", "NP_1.1"), ("|", "|")],
)
def test_a_short_name_is_the_last_field(name, short):
    assert short_name(name) == short
