"""What a config's ext.args gives an engine."""

import pytest
from searches import engine, needs_comet, real_fasta, real_msms
from support import needs_real_data

from isoflow.core.errors import IsoflowError
from isoflow.identify.engines.further_options import parse_options, with_options
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.tolerances import Tolerance, Tolerances


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("", {}),
        ("--a 1 --b_2=x", {"a": "1", "b_2": "x"}),
        ("--clear_mz_range 125.5 131.5", {"clear_mz_range": "125.5 131.5"}),
        ("--offsets '-17 0' --shift -1", {"offsets": "-17 0", "shift": "-1"}),
        ("--a '1\ndatabase_name = x'", {"a": "1 database_name = x"}),
    ],
)
def test_options_are_read(text, options):
    assert parse_options(text) == options


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a=1", "'a=1' is no option"),
        ("--a 1 --two-words 2", "'--two-words' is no option"),
        ("--a --b 1", "--a has no value"),
        ("--a 1 --a 2", "--a twice"),
        ("--a 'open", "cannot be read"),
    ],
)
def test_what_is_no_option_is_refused(text, words):
    with pytest.raises(IsoflowError, match=words):
        parse_options(text)


def test_only_adjustable_parameters_are_replaced():
    params = {"decoy_prefix": "rev_", "minimum_peaks": 10}
    changed = with_options(params, {"minimum_peaks": "5", "new": "1"}, ["minimum_peaks"])
    assert changed == {"decoy_prefix": "rev_", "minimum_peaks": "5", "new": "1"}
    for name in ("decoy_prefix", "variable_mod07"):
        with pytest.raises(IsoflowError, match=f"may not set --{name}"):
            with_options(params, {name: "x"}, ["minimum_peaks"])


def test_sage_says_that_it_takes_none():
    with pytest.raises(IsoflowError, match="Sage takes no further options"):
        engine("sage", engine_args="--chimera true")


@needs_comet
@needs_real_data
def test_comet_obeys_its_own_parameters_and_no_others(tmp_path):
    tolerances = Tolerances(Tolerance(10, "ppm"), Tolerance(0.5, "Da"))

    def charges(text):
        comet = engine("comet", real_fasta("bsa"), engine_args=text)
        psms = comet.results(real_msms("bsa1")[:300], tolerances, Confidence(), tmp_path / "run")
        return set(psms["charge"].to_pylist())

    assert charges("") > charges("--max_precursor_charge 2") == {2}
    with pytest.raises(IsoflowError, match="Comet has no parameter max_charge"):
        charges("--max_charge 2")
