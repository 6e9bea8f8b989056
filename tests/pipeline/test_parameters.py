"""Many sets of parameters in one start of Nextflow, through a script that only checks them."""

import json

import pytest
from support import PROJECT

pytestmark = pytest.mark.slow

SCRIPT = """
include { withCommandLine } from './workflows/command_line'
include { checkedOptions } from './workflows/schema'
include { flagsOf } from './workflows/options'

def answer(given) {
    try {
        def typed = given.typed ?: [args: [], line: '']
        def others = given.findAll { name, _value -> name != 'typed' }
        def options = checkedOptions(withCommandLine(others, typed.args, typed.line))
        def fasta = [options.fasta].flatten().collect { path -> "${launchDir.relativize(path)}" }
        def flags = flagsOf(options, ['match_between_runs', 'mbr_fdr', 'normalise'])
        def plain = options.findAll { _name, value -> !(value instanceof Path) }
        return plain + [flags: flags, fasta: fasta]
    }
    catch (Exception refusal) {
        return refusal.message ?: refusal.cause.message
    }
}

workflow {
    def cases = new groovy.json.JsonSlurper().parseText(file('cases.json').text)
    def typed = [input: 'main.nf', typed: [args: args, line: workflow.commandLine]]
    def answers = [[:] + params, typed].plus(cases).collect { given -> answer(given) }
    file('answers.json').text = groovy.json.JsonOutput.toJson(answers)
}
"""
TYPED = ("--inptu", "x", "--search-engine", "comet", "--resume", "--colour", "red", "--tranfer")
FASTAS = ["a.fa", "b c.fa", "d/a.fa", "e,f.fasta", "g[1].fasta", "it's (new).fasta"]
TYPED += ("--fasta", *FASTAS[:2], "-stub", f"--fasta={FASTAS[2]}", *FASTAS[3:], "-resume")
MASCOT = {"search_engine": "mascot", "mascot_url": "x", "mascot_database": "y"}
MBR_OFF = {"match_between_runs": False, "transfer": False, "mbr_fdr": 0.05, "transfer_fdr": 0.05}
# Text is how Nextflow 26 passes anything typed on the command line.
ACCEPTED = [
    ({}, {"fdr": 0.01, "transfer": True, "device": "cpu", "fasta": [], "flags": "--mbr-fdr 0.01"}),
    ({"gpu": "TRUE", "normalise": "false"}, {"device": "auto", "normalise": False}),
    ({"fdr": "1e-3", "peptide_fdr": 1}, {"fdr": 0.001, "peptide_fdr": 1}),
    ({"tile_peaks": 1000, "missed_cleavages": "0"}, {"tile_peaks": "1000", "missed_cleavages": 0}),
    ({"search_engine": "Comet", "fasta": "main.nf"}, {"search_engine": "comet"}),
    (
        {"fixed_mods": None, "variable_mods": ["a", "b"]},
        {"fixed_mods": "", "variable_mods": "a, b"},
    ),
    ({"fasta": "a.fa, d/a.fa,./a.fa"}, {"fasta": ["a.fa", "d/a.fa"]}),
    ({"fasta": "*.fa"}, {"fasta": ["a.fa", "b c.fa"]}),
    ({"fasta": "{a,b c}.fa,d/*"}, {"fasta": FASTAS[:3]}),
    ({"fasta": "e,f.fasta"}, {"fasta": ["e,f.fasta"]}),
    ({"fasta": FASTAS}, {"fasta": FASTAS}),
    ({"mascot_database": "y", "msfragger_jar": "absent"}, {"mascot_database": None}),
    (MASCOT, MASCOT | {"mascot_timeout": 240}),
    ({"of_another_pipeline": 1}, {"of_another_pipeline": None}),
    ({"match_between_runs": "false", "mbr_fdr": ".05"}, MBR_OFF),
    ({"transfer": False, "transfer_fdr": 0.05}, MBR_OFF),
    (MBR_OFF | {"mbr_fdr": "0.050"}, {"flags": "--no-match-between-runs --mbr-fdr 0.050"}),
]


def typed(line, *args):
    """A command line, and the words of it that Nextflow leaves over."""
    return {"typed": {"line": f"nextflow run . {line}", "args": args}}


REFUSED = [
    ({"input": None}, "Give a samplesheet"),
    ({"fasta": "absent.fasta"}, "--fasta: there is no file"),
    ({"fasta": "a.fa,absent.fa"}, "absent.fa'. Check the path."),
    ({"fasta": "*.faa"}, "no file matches '*.faa'"),
    (typed("--input a.csv b.csv", "b.csv"), "'b.csv' belongs to no parameter. --input takes one"),
    (typed("--fasta a.fa -profile docker test", "test"), "Put commas between profiles"),
    (typed("fdr 0.05 --fasta a.fa", "fdr", "0.05"), "'fdr', '0.05' belong to no parameter"),
    (typed("a.fa --fasta a.fa", "a.fa"), "'a.fa' belongs to no parameter"),
    ({"fdr": 5}, "--fdr is '5', but must be a number between 0 and 1"),
    ({"fdr": "1"}, "--fdr is '1'"),
    ({"transfer_fdr": "0"}, "--transfer_fdr is '0'"),
    ({"max_expectation": "1; ls"}, "must be a number from 0 up"),
    ({"missed_cleavages": "1.5"}, "must be a whole number between 0 and 5"),
    ({"tile_peaks": 999}, "must be auto, or a whole number from 1000 up"),
    ({"denovo": "yes"}, "must be true or false"),
    ({"device": "gpu"}, "must be auto, cpu or cuda"),
    ({"detector": "$(ls)"}, "must be a detector's name"),
    ({"container_prefix": "lab/"}, "without spaces or a final slash"),
    ({"fixed_mods": True}, "--fixed_mods has no value. For no modifications, give none."),
    ({"cluster_options": "true"}, "--cluster_options='--account=lab'"),
    ({"search_engine": "comet"}, "--search_engine comet needs --fasta"),
    (MASCOT | {"mascot_timeout": 0}, "a number of minutes above 0"),
    ({"mascot_password": "x"}, "MASCOT_PASSWORD"),
    ({"transfer": "false", "match_between_runs": True}, "Give only --match_between_runs"),
    ({"transfer_fdr": 0.01, "mbr_fdr": 0.05}, "'0.05' and --transfer_fdr is '0.01'"),
]


@pytest.fixture(scope="module", params=["v1", "v2"])
def answers(request, nextflow, tmp_path_factory):
    """To the command line, and then to each case: its options, or the error message."""
    folder = tmp_path_factory.mktemp("parameters")
    for name in ("workflows", "nextflow_schema.json"):
        (folder / name).symlink_to(PROJECT / name)
    (folder / "d").mkdir()
    for name in FASTAS:
        (folder / name).touch()
    (folder / "main.nf").write_text(SCRIPT)
    cases = [{"input": "main.nf"} | given for given, _ in ACCEPTED + REFUSED]
    (folder / "cases.json").write_text(json.dumps(cases))
    result = nextflow(folder, "run", "main.nf", *TYPED, NXF_SYNTAX_PARSER=request.param)
    assert result.returncode == 0, result.stdout
    return json.loads((folder / "answers.json").read_text())


def test_mistyped_parameters_get_suggestions(answers):
    for words in ("mean --input?", "mean --search_engine?", "dash: -resume", "--colour. --help"):
        assert words in answers[0]
    assert "mean --match_between_runs?" in answers[0]


def test_all_files_after_any_fasta_are_taken(answers):
    assert answers[1]["fasta"] == FASTAS


def test_values_get_their_types_and_defaults(answers):
    for (given, expected), options in zip(ACCEPTED, answers[2 : -len(REFUSED)], strict=True):
        assert isinstance(options, dict), options
        assert {name: options.get(name) for name in expected} == expected, given


def test_a_bad_value_is_named_with_what_it_must_be(answers):
    for (given, words), message in zip(REFUSED, answers[-len(REFUSED) :], strict=True):
        assert words in message, given
