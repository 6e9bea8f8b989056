"""The benchmark's use of Sage's own program, with a stand-in that replays a table of results."""

import json

import pytest
import sage_program
from search import STUDIES
from support import install_stand_in

from isoflow.identify.engines.settings import SearchSettings

RESULTS = """\
peptide\tproteins\tlabel\tpeptide_q
PEPTIDEK\tP1\t1\t0.001
PEPTLDEK\tENTRAP_P2\t1\t0.001
[+229.16293]-AM[+15.9949]SK\tP1;ENTRAP_P3\t1\t0.01
AMSK\tP1\t1\t0.002
WRNGK\tENTRAP_P1\t1\t0.005
LATEK\tP4\t1\t0.02
KEDYTPEP\trev_P1\t-1\t0.001
"""


def test_it_gets_the_studys_settings_and_its_sequences_are_counted(tmp_path, monkeypatch):
    (tmp_path / "replayed.tsv").write_text(RESULTS)
    script = 'echo "$@" >"$3/arguments"; cp "$3/replayed.tsv" "$3/results.sage.tsv"'
    install_stand_in(tmp_path / "bin", "sage", script, monkeypatch)
    install_stand_in(tmp_path / "bin", "time", 'echo 1 1 1 >"${2#*=}"; "${@:3}"', monkeypatch)
    settings = SearchSettings.parse(STUDIES["erwinia"].parameters)
    parameters = sage_program.configuration(settings, tmp_path / "trapped.fasta")

    counts = sage_program.count_sequences("sage", parameters, ["a.mzML"], tmp_path)
    assert counts == {"true sequences": 2, "shuffled sequences": 1}
    assert (tmp_path / "arguments").read_text().endswith("parameters.json a.mzML\n")
    database = json.loads((tmp_path / "parameters.json").read_text())["database"]
    fixed = {"K": 229.1629, "^": 229.1629, "C": 45.9877}
    assert database["static_mods"] == pytest.approx(fixed, abs=1e-4)
    assert (database["enzyme"]["cleave_at"], list(database["variable_mods"])) == ("KR", ["M"])
