import gzip
import html

import pytest
from searches import engine, features_of, made_up_msms, real_msms
from stand_ins import PASSWORD, RESULT, SESSION, USER, explained, made_up_dat, mascot_server
from support import REAL_DATA, needs_real_data

from isoflow.core.errors import IsoflowError
from isoflow.identify.engines import mascot_server as client
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.search.run import search_run

PEPTIDES = ["QLVTDEYFAGR", "SDFGHLNEAK"]
MSMS = made_up_msms(*((peptide, {}) for peptide in PEPTIDES))
DAT = made_up_dat(explained(MSMS, PEPTIDES))
LOGIN, SEARCH, EXPORT = "login.pl", "nph-mascot.exe", "export_dat_2.pl"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("MASCOT_USER", USER)
    monkeypatch.setenv("MASCOT_PASSWORD", PASSWORD)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(client, "RETRY_PAUSES", (0, 0, 0))
    monkeypatch.setattr(client, "POLL_SECONDS", 0)
    with mascot_server(DAT) as server:
        yield server


@pytest.fixture
def search(server, tmp_path):
    def run(msms=MSMS, features=None, **parameters):
        parameters = {"mascot_url": server.url, "mascot_database": "SwissProt"} | parameters
        return search_run(
            engine("mascot", **parameters), msms, Confidence(), tmp_path / "run", features
        )

    return run


def answer(*arguments, **options):
    return lambda handler: handler.answer(*arguments, **options)


def hang_up(handler):
    pass


def submissions(server):
    return sum(SEARCH in path for path, _ in server.requests)


def test_further_options_are_fields_of_the_form(server, search):
    search(engine_args="--instrument ESI-QUAD-TOF --SEG 60")
    (form,) = server.searches
    assert (dict(form)["INSTRUMENT"], dict(form)["SEG"]) == ("ESI-QUAD-TOF", "60")


def test_what_mascot_is_sent_and_what_is_kept(server, search, tmp_path):
    psms = search(enzyme="Glu-C", variable_mods="phospho (STY), Our label (Protein N-term)")
    assert psms["peptide"].to_pylist() == PEPTIDES
    (form,) = server.searches
    assert [value for name, value in form if name == "IT_MODS"] == [
        "Phospho (ST)",
        "Phospho (Y)",
        "Our label (Protein N-term)",
    ]
    expected = {"DB": "SwissProt", "CLE": "V8-DE", "MODS": "Carbamidomethyl (C)", "DECOY": "1"}
    assert dict(form).items() >= (expected | {"PFA": "2", "TOL": "20", "ITOLU": "ppm"}).items()
    assert form[-1][0] == "FILE"
    assert form[-1][1].count("BEGIN IONS") == 2
    (kept,) = tmp_path.iterdir()
    assert kept.name == "run.dat"
    assert "\nUSERNAME=\nUSEREMAIL=\nUSERID=\n" in kept.read_text()


@pytest.mark.parametrize("ending", ["/", "/cgi", "/cgi/search_form.pl"])
def test_a_server_without_security_at_any_spelling(server, search, monkeypatch, ending):
    server.is_secure = False
    monkeypatch.delenv("MASCOT_USER")
    monkeypatch.delenv("MASCOT_PASSWORD")
    assert len(search(mascot_url=server.url + ending)) == 2


def test_passing_troubles_are_ridden_out_with_one_search(server, search):
    wait = f'<meta http-equiv="refresh" content="2; URL={EXPORT}?a=1&amp;file={RESULT}">'
    server.mishaps = {
        LOGIN: [hang_up, answer(status=502)],
        SEARCH: [answer(status=503)],
        EXPORT: [
            answer(DAT[:-40]),
            answer(status=500),
            answer(status=302, headers={"Location": f"{EXPORT}?later=1"}),
            answer(wait),
        ],
    }
    assert len(search()) == 2
    assert len(server.searches) == 1


@pytest.mark.parametrize(
    ("mishaps", "words", "sent"),
    [
        ({LOGIN: [answer(status=503)] * 5}, r"logging in \(HTTP status 503", 0),
        ({LOGIN: [answer(status=404)]}, "status 404.*--mascot_url", 0),
        ({SEARCH: [answer(status=503)] * 5}, "status 503", 4),
        ({SEARCH: [hang_up]}, "broke off. It was not sent again", 1),
        ({SEARCH: [answer(status=504)]}, "status 504. It was not sent again", 1),
        ({SEARCH: [answer("<b>No such database [M00048]</b>" + " x" * 900)]}, "No such data", 1),
        ({SEARCH: [answer(f"{USER} {html.escape(PASSWORD)} {SESSION} [M00380]")]}, "M00380", 1),
        ({EXPORT: [answer(DAT[:-40])] * 5}, "F000042.dat .the file is cut off", 1),
        ({EXPORT: [answer("<p>Not allowed</p>")]}, "did not export .*Not allowed", 1),
    ],
)
def test_failures_give_their_cause_and_no_secret(server, search, tmp_path, mishaps, words, sent):
    server.mishaps = mishaps
    with pytest.raises(IsoflowError, match=words) as error:
        search()
    assert submissions(server) == sent
    assert not [part for part in (USER, "s3cr", "w0rd", "80417") if part in str(error.value)]
    assert not list(tmp_path.iterdir())


def test_a_search_that_never_ends_is_given_up(server, search):
    server.mishaps = {SEARCH: [lambda handler: handler.print_dots()]}
    with pytest.raises(IsoflowError, match="did not finish within --mascot_timeout"):
        search(mascot_timeout="0.02")
    assert submissions(server) == 1


def test_a_wrong_password_is_not_repeated(server, search, monkeypatch):
    monkeypatch.setenv("MASCOT_PASSWORD", "mistyped")
    with pytest.raises(IsoflowError, match=r"refused the login: 'Error: wrong password \*+ for \*"):
        search()
    assert len(server.requests) == 1


@pytest.mark.parametrize("program", [LOGIN, SEARCH, EXPORT, "link"])
def test_nothing_goes_to_another_server(server, search, program):
    with mascot_server(DAT) as other:
        there = f"{other.url}/cgi/{EXPORT}?file={RESULT}"
        server.mishaps = {program: [answer(status=307, headers={"Location": there})]}
        server.mishaps.setdefault(EXPORT, [answer(f'<a href="{there}">Continue</a>')])
        with pytest.raises(IsoflowError, match="Nothing was sent there"):
            search()
    assert other.requests == []


def test_an_unusable_address_is_refused_and_not_repeated(server, search):
    with_password = server.url.replace("//", "//me:hunter2@")
    for url in (with_password, f"{server.url}?password=hunter2", "hunter2", ""):
        with pytest.raises(IsoflowError, match="plain address") as error:
            search(mascot_url=url)
        assert "hunter2" not in str(error.value)
    assert server.requests == []


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"variable_mods": "15.9949 (M)"}, "no modification by mass"),
        ({"digest": "semi-specific", "enzyme": "Lys-C"}, "knows only that of Trypsin"),
        ({"max_peptide_length": "12"}, "length from its server"),
    ],
)
def test_what_mascot_cannot_be_told_is_refused(search, parameters, words):
    with pytest.raises(IsoflowError, match=words):
        search(**parameters)


@pytest.mark.parametrize(
    ("digest", "enzyme"), [("semi-specific", "semiTrypsin"), ("non-specific", "None")]
)
def test_a_guided_search_sends_a_spectrum_for_each_feature(server, search, digest, enzyme):
    neighbour = (MSMS["precursor_mz"][0].as_py() + 0.3, 3, 1.0)
    psms = search(features=features_of(MSMS, neighbour), digest=digest)
    assert psms["peptide"].to_pylist() == PEPTIDES
    first, second = map(dict, server.searches)
    assert (first["TOL"], first["FILE"].count("BEGIN IONS")) == ("50", 2)
    assert (second["CLE"], second["PEP_ISOTOPE_ERROR"]) == (enzyme, "0")
    assert second["FILE"].count("BEGIN IONS") == 3
    assert "TITLE=cycle=0 <&> coisolated=2\n" in second["FILE"]


@needs_real_data
def test_a_real_result_file_is_replayed(server, search, tmp_path):
    packed = REAL_DATA / "search_results" / "mascot" / "BSA1_mascot_2_6_2.dat.gz"
    server.dat = gzip.decompress(packed.read_bytes())
    psms = search(real_msms("bsa1")).to_pydict()
    assert dict(server.searches[0]).items() >= {"ITOL": "0.5", "ITOLU": "Da"}.items()
    assert "YLYEIAR" in psms["peptide"]
    assert set(psms["native_id"]) <= set(real_msms("bsa1")["native_id"].to_pylist())
    assert b"\nUSERNAME=\n" in (tmp_path / "run.dat").read_bytes()
