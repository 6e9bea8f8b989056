"""Any way of saving a table reads the same, and any damage gives a result or a FileError."""

import csv
import gzip
import io
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from isoflow.core.errors import FileError
from isoflow.design.samplesheet import read_samplesheet
from isoflow.detectors.lattice.training.labelled_runs import read_training_sheet
from isoflow.evaluate.foreign import read_any_features
from isoflow.peptides.proteins.fasta import read_targets
from isoflow.stats.peptide_groups import read_groups
from isoflow.tabular.workbook_file import checked_parts, packed

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
NAMES = st.from_regex(r"[A-Z]é?[a-z0-9,;\"'$<=]{0,5}( [a-z])?", fullmatch=True)
ABUNDANCES = st.integers(0, 10**7).map(lambda hundredths: hundredths / 100)
SAMPLES = {
    "samplesheet": (read_samplesheet, "sample,spectra,concentration\na,a.mzML,1.5\nb,b.raw,2\n"),
    "sdrf": (
        read_samplesheet,
        "source name\tcharacteristics[spiked compound]\tcomment[data file]\tfactor value[x]\n"
        "a\tCN=x;QY=1.5 fmol/ul\ta.raw\tNT=y\nb\tCN=x;QY=2e3 amol/ul\tb.raw\tz\n",
    ),
    "groups": (read_groups, "peptide,protein,group\nAM[+16]K,,a\n,P1,b\n"),
    "training": (read_training_sheet, "spectra,identifications\na.mzML,a.tsv\nb.mzML,b.tsv\n"),
    "features": (
        partial(read_any_features, rt_last=9),
        "mz,charge,rt_apex,rt_start,rt_end\n500.5,2,3,2,4\n",
    ),
    "fasta": (read_targets, ">sp|P1|A a\nMKPEP\nTIDE*\n>P1_rev\nEDIT\n"),
}
SPLINTERS = st.binary(max_size=4) | st.sampled_from(
    [text.encode() for text in [*"\"\n\r\t,;=[]>./-0'²\u0663\u2028", "e999", "e-999", "sep=;\n"]]
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


def as_workbook(rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@st.composite
def saved(draw, header, rows):
    def pick(*options):
        return draw(st.sampled_from(options))

    case, space, mark = pick(str.lower, str.upper, str.title), pick("", " "), pick(".", ",")
    order = draw(st.permutations(range(len(header))))
    table = [[row[i] for i in order] for row in [list(map(case, header)), *rows]]
    table = [[f"{space}{c}{space}" if isinstance(c, str) else c for c in row] for row in table]
    table.insert(draw(st.integers(0, len(table))), pick([], [""] * len(header)))
    table = pick([], [["My study; 2, final"], []]) + table
    if not (delimiter := pick(",", ";", "\t", None)):
        return as_workbook(table)
    end = pick("\n", "\r\n", "\r")
    text = io.StringIO()
    text.write(pick("", f"sep={delimiter}{end}"))
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(
        [c if isinstance(c, str) else str(c).replace(".", mark) for c in row] for row in table
    )
    return pick(bytes, gzip.compress)(text.getvalue().encode(pick(*ENCODINGS)))


@st.composite
def mutated(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        stop = start + draw(st.sampled_from([0, 0, 1, 1, 5, len(content)]))
        content = content[:start] + draw(SPLINTERS) + content[stop:]
    return content


@given(st.dictionaries(NAMES, ABUNDANCES, min_size=1, max_size=4), st.booleans(), st.data())
def test_a_samplesheet_reads_the_same_however_it_was_saved(path, amounts, is_sdrf, data):
    header = ["sample", "spectra", "concentration"]
    rows = [[name, f"{i}.mzML", amount] for i, (name, amount) in enumerate(amounts.items())]
    if is_sdrf:
        header = ["source name", "comment[data file]", "characteristics[spiked compound]"]
        rows = [[name, run, f"CT=mixture;QY={amount} fmol"] for name, run, amount in rows]
    path.write_bytes(data.draw(saved(header, rows)))
    study = read_samplesheet(path)
    assert (study.problems, study.concentrations) == ([], amounts)
    assert [run.spectra for run in study.runs] == [row[1] for row in rows]


@settings(max_examples=40)
@given(st.dictionaries(st.text("ACDK", min_size=1), NAMES, min_size=1, max_size=4), st.data())
def test_groups_read_the_same_however_they_were_saved(path, groups, data):
    path.write_bytes(data.draw(saved(["peptide", "group"], list(groups.items()))))
    assert read_groups(path).peptides == groups


@given(
    st.lists(st.text("MKLEP", min_size=1, max_size=30), min_size=1, max_size=4),
    st.integers(1, 30),
    st.sampled_from([str.upper, str.lower, "{}*".format]),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.sampled_from(ENCODINGS),
)
def test_a_fasta_reads_the_same_however_it_was_saved(path, sequences, width, spell, end, encoding):
    lines = []
    for number, text in enumerate(map(spell, sequences)):
        lines += [f">P{number} é", *(text[i : i + width] for i in range(0, len(text), width))]
    path.write_bytes(end.join(lines).encode(encoding))
    assert read_targets(path) == {f"P{number}": text for number, text in enumerate(sequences)}


@pytest.mark.parametrize(("read", "text"), SAMPLES.values(), ids=SAMPLES)
@given(data=st.data())
def test_any_bytes_give_a_result_or_a_file_error(path, read, text, data):
    forms = [text.encode(), text.encode("utf-16"), gzip.compress(text.encode(), mtime=0)]
    path.write_bytes(data.draw(st.one_of(*map(mutated, [forms[0], *forms]), st.binary())))
    with suppress(FileError):
        read(path)


@pytest.fixture(scope="module")
def parts(path):
    return checked_parts(path, as_workbook([["sample", "spectra"], [1.5, "a.mzML"], ["=A2"]]))


@given(data=st.data())
def test_a_damaged_workbook_gives_a_result_or_a_file_error(path, parts, data):
    if name := data.draw(st.sampled_from([None, *parts])):
        path.write_bytes(packed(parts | {name: data.draw(mutated(parts[name]))}).getvalue())
    else:
        path.write_bytes(data.draw(mutated(packed(parts).getvalue())))
    with suppress(FileError):
        read_samplesheet(path)
