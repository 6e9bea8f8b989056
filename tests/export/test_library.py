"""The spectral library, from a study's PSMs to what OpenMS, pyteomics and ProteoWizard read."""

import subprocess
from argparse import Namespace
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms
import pytest
from known_truth.features import IonPool
from pyteomics import mass, ms2
from studies import study_of
from support import needs_msconvert, read_tsv, scan

from isoflow.cli import main
from isoflow.cli.steps import export_library
from isoflow.core.tables import write_parquet
from isoflow.export.library import FILES, write_library
from isoflow.export.library.entries import Library
from isoflow.export.library.sequences import with_masses, with_unimod
from isoflow.identify.best_spectra import BEST_PSMS, read_best_spectra, spectra_of
from isoflow.identify.fdr.tables import Identifications
from isoflow.identify.psms.tables import MATCHES
from isoflow.peptides.activation import Activation
from isoflow.peptides.modifications import COMMON, SHIFTS
from isoflow.peptides.notation import parse_peptide
from isoflow.peptides.proforma import Peptide
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.report.sections.evidence import Evidence
from isoflow.simulate.design import SeriesDesign
from isoflow.spectra.msms import build_msms

PLAIN, ACETYLATED, PHOSPHO = "LVNELTEFAK", "[+42.0106]-AM[+15.9949]DEFGHK", "GAS[+79.9663]EFLNR"
ODD, UNPLACED, BY_ETD, POOR = "AES[+12.3456]FGHIK", "[+79.9663]?ASTEFGK", "VHLTPEEK", "WWNDEFGK"
# Each precursor's peptide, charge and proteins, and how OpenMS writes it if it is in the library.
PRECURSORS = [
    (PLAIN, 2, "sp|P02769|ALBU_BOVIN", PLAIN),
    (PLAIN, 3, "sp|P02769|ALBU_BOVIN", PLAIN),
    (ACETYLATED, 2, "A1;B\t2", ".(Acetyl)AM(Oxidation)DEFGHK"),
    (PHOSPHO, 2, "C1", "GAS(Phospho)EFLNR"),
    (ODD, 2, "", "AES[+12.3456]FGHIK"),
    *((peptide, 2, "D1", None) for peptide in (UNPLACED, BY_ETD, POOR)),
]
SEQUENCES = {(peptide, z): name for peptide, z, _, name in PRECURSORS if name}
NOISE_MZ = 1999.0


def y_ion(peptide, length):
    sequence, shifts, _ = parse_peptide(peptide)
    return mass.fast_mass(sequence[-length:], "y", 1) + sum(shifts[-length - 1 :])


def spectrum_of(psm, run):
    """Its y ions, 5 ppm too high, grow with their length only in the second, better run."""
    lengths = np.arange(1, 4 if psm.peptide == POOR else 7)
    peaks = {y_ion(psm.peptide, n) * (1 + 5e-6): 100.0 * (n if run else 7 - n) for n in lengths}
    if psm.peptide == PHOSPHO:
        peaks[y_ion(PHOSPHO, 6) - mass.calculate_mass(formula="H3PO4")] = 60.0
    mz, intensity = zip(*sorted((peaks | {NOISE_MZ: 5000.0}).items()), strict=True)
    activation = Activation.ETD if psm.peptide == BY_ETD else Activation.COLLISION
    found = scan(psm.rt_min, mz, intensity, 2, precursor_mz=psm.mz, activation=activation)
    return replace(found, native_id=psm.native_id)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two runs that identify PRECURSORS and some more. Only those have spectra."""
    pool = IonPool.random(300, identified=40, duration=30, seed=1)
    ions = pool.ions.copy()
    strongest = ions.dropna().query("peptide != ''").nlargest(len(PRECURSORS), "intensity").index
    for n, column in enumerate(("peptide", "charge", "proteins")):
        ions.loc[strongest, column] = [precursor[n] for precursor in PRECURSORS]
    pool, msms = replace(pool, ions=ions), []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("library"))
        study_of(("a", 1), ("b", 1)).save(Path("study.json"))
        for run, injection in enumerate(SeriesDesign((1, 1), 1, warp=0.2, withheld=0).injections()):
            features, matches = pool.draw(injection, strays=0)
            psms = matches.to_pandas()
            ids = [f"scan={n}" for n in psms.index]
            psms = psms.assign(native_id=ids, score=20.0 + 10 * run + psms.charge, q=0.001)
            write_parquet(features, Path(f"r{run}.features.parquet"))
            write_parquet(MATCHES.build(psms), Path(f"r{run}.hits.parquet"))
            chosen = psms[psms.peptide.isin(ions.peptide[strongest])].itertuples()
            msms.append(build_msms([spectrum_of(psm, run) for psm in chosen]))
        for step in ("fdr", "link"):
            assert main(["step", step, "study.json"]) == 0
        for run, spectra in enumerate(msms):
            best = BEST_PSMS.read_if_present(Path(f"r{run}.best_psms.parquet"))
            write_parquet(spectra_of(best, [spectra]), Path(f"r{run}.spectra.parquet"))
        assert main(["step", "quantify", "study.json"]) == 0
        export_library.run(Namespace(spectra=Path("spectra.parquet")))
    return folder


def library_of(folder, **columns):
    """The study's library, with other values for all its consensus features."""
    consensus = ConsensusFeatures.read(folder)
    consensus = replace(consensus, features=consensus.features.assign(**columns))
    spectra = read_best_spectra(folder / "spectra.parquet")
    return Library.of(consensus, Identifications.read(folder).groups, spectra)


def apexes(folder):
    return read_tsv(folder / "precursors.tsv").groupby(["peptide", "charge"]).rt_apex.first()


def experiment_in(folder):
    experiment, reader = pyopenms.TargetedExperiment(), pyopenms.TransitionTSVFile()
    reader.convertTSVToTargetedExperiment(str(folder / "library.tsv"), experiment)
    reader.validateTargetedExperiment(experiment)
    return experiment


def read_with_openswath(folder):
    """Each precursor by its sequence and charge, with its transitions."""
    experiment, found = experiment_in(folder), {}
    for peptide in experiment.getPeptides():
        sequence = pyopenms.AASequence.fromString(peptide.getMetaValue("full_peptide_name"))
        transitions = [t for t in experiment.getTransitions() if t.getPeptideRef() == peptide.id]
        found[sequence.toString(), peptide.getChargeState()] = peptide, sequence, transitions
    return found


def test_openswath_reads_each_precursor_with_the_fragments_of_its_best_spectrum(folder):
    read = read_with_openswath(folder)
    assert set(read) == {(name, charge) for (_, charge), name in SEQUENCES.items()}
    for (text, charge), name in SEQUENCES.items():
        peptide, sequence, transitions = read[name, charge]
        assert peptide.getRetentionTime() == pytest.approx(apexes(folder)[text, charge])
        assert transitions[0].getPrecursorMZ() == pytest.approx(sequence.getMZ(charge), abs=1e-4)
        lengths = range(6, 1, -1)
        expected = [sequence.getSuffix(n).getMZ(1, pyopenms.Residue.YIon) for n in lengths]
        assert [t.getProductMZ() for t in transitions[:5]] == pytest.approx(expected, abs=1e-4)
        heights = [t.getLibraryIntensity() for t in transitions[:5]]
        assert heights == pytest.approx([10_000 * n / 6 for n in lengths], abs=0.01)
        assert len(transitions) == 5 + (text == PHOSPHO)
    assert read[PLAIN, 2][0].protein_refs == ["P02769"]
    assert read[SEQUENCES[ACETYLATED, 2], 2][0].protein_refs == ["A1", "B 2"]


def test_fragments_are_described_as_dia_nn_expects(folder):
    table = read_tsv(folder / "library.tsv")
    rows = table[table.ModifiedPeptideSequence == "GAS(UniMod:21)EFLNR"].filter(like="Fragment")
    assert rows.to_numpy().tolist() == [
        *(["y", length, 1, "noloss"] for length in range(6, 1, -1)),
        ["y", 6, 1, "H3PO4"],
    ]
    assert "PrecursorIonMobility" not in table


def test_skylines_list_names_the_spectra_of_its_peak_list(folder):
    listed = read_tsv(folder / "library.ssl")
    (name,) = set(listed.file)
    with ms2.MS2(str(folder / name)) as reader:
        spectra = {int(spectrum["params"]["scan"][0]): spectrum for spectrum in reader}
    spelled = {"A[+42.0106]M[+15.9949]DEFGHK": ACETYLATED}
    precursors = [
        (spelled.get(row.sequence, row.sequence), row.charge) for row in listed.itertuples()
    ]
    assert sorted(precursors) == sorted(SEQUENCES)
    for precursor, number, rt in zip(
        precursors, listed.scan, listed["retention-time"], strict=True
    ):
        spectrum, sequence = spectra[number], pyopenms.AASequence.fromString(SEQUENCES[precursor])
        mz = spectrum["params"]["precursor m/z"]
        assert mz == pytest.approx(sequence.getMZ(precursor[1]), abs=1e-4)
        assert spectrum["params"]["charge"] == [precursor[1]]
        assert rt == apexes(folder)[precursor]
        assert spectrum["m/z array"][0] == pytest.approx(y_ion(precursor[0], 1), rel=1e-5)
        assert spectrum["intensity array"][[0, -1]].tolist() == [100, 5000]


@needs_msconvert
def test_proteowizard_through_which_skyline_reads_opens_the_peak_list(folder, tmp_path):
    command = ["msconvert", folder / "library.ms2", "--mzML", "-o", tmp_path]
    subprocess.run(command, check=True, capture_output=True)
    run, listed = pyopenms.MSExperiment(), read_tsv(folder / "library.ssl")
    pyopenms.MzMLFile().load(str(tmp_path / "library.mzML"), run)
    assert [s.getNativeID() for s in run] == [f"scan={number}" for number in listed.scan]
    assert [s.getRT() / 60 for s in run] == pytest.approx([*listed["retention-time"]], abs=1e-3)
    assert [s.get_peaks()[0][-1] for s in run] == [NOISE_MZ] * len(listed)


def test_ion_mobility_reaches_both_and_a_precursor_may_lack_it(folder, tmp_path):
    mobility = {"inv_k0": lambda features: features.charge.map({2: 1.05})}
    write_library(library_of(folder, **mobility), tmp_path)
    again = tmp_path / "again.tsv"  # pyOpenMS shows the mobility only in what it writes
    pyopenms.TransitionTSVFile().convertTargetedExperimentToTSV(str(again), experiment_in(tmp_path))
    read = read_tsv(again)[["PrecursorCharge", "PrecursorIonMobility"]].drop_duplicates()
    assert sorted(read.to_numpy().tolist()) == [[2, 1.05], [3, -1]]
    listed = read_tsv(tmp_path / "library.ssl").query("sequence == @PLAIN").filter(like="mobility")
    assert listed.to_numpy().tolist() == [[1.05, "1/K0"], [0, "none"]]


def test_skyline_gets_the_faims_voltage(folder, tmp_path):
    write_library(library_of(folder, faims_cv=-45.0), tmp_path)
    listed = read_tsv(tmp_path / "library.ssl").filter(like="mobility").drop_duplicates()
    assert listed.to_numpy().tolist() == [[-45, "V"]]


def test_what_is_left_out_is_counted_by_its_cause(folder):
    size, causes = library_of(folder).sentences()
    assert size == "The spectral library has 5 precursors."
    for cause in (
        f"{len(apexes(folder)) - len(PRECURSORS)} without a spectrum",
        "1 whose best spectrum is ETD",
        "1 with a modification of unknown site",
        "1 with fewer than 4 fragments",
    ):
        assert cause in causes


def test_times_on_several_scales_get_a_warning(folder):
    library = library_of(folder, reference=lambda features: "run " + features.charge.astype(str))
    assert "could not be aligned with each other (run 2, run 3)" in [*library.sentences()][-1]


def test_a_study_without_identifications_has_an_empty_library(folder, tmp_path):
    write_library(library_of(folder, peptide=""), tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(FILES)
    assert read_with_openswath(tmp_path) == {}
    assert pd.read_csv(tmp_path / "library.ssl").empty


def test_the_report_still_shows_a_peptides_best_spectrum_of_any_charge(folder):
    shown = Evidence(folder, ConsensusFeatures.read(folder), [1, 1]).spectra([PLAIN])
    assert [(plot["run"], plot["charge"]) for plot in shown.values()] == [("r1", 3)]


@pytest.mark.parametrize("name", COMMON)
def test_openms_takes_a_common_modification_at_any_place(name):
    for residue, place in product("ACDEFGHKMNPQRSTWY", range(5)):
        shifts = tuple(round(SHIFTS[name], 4) * (n == place) for n in range(5))
        peptide = Peptide(residue * 3, shifts)
        read = pyopenms.AASequence.fromString(with_unimod(peptide))
        assert read.getMonoWeight() == pytest.approx(peptide.mass, abs=1e-3)


@pytest.mark.parametrize(
    ("peptide", "openms", "skyline"),
    [
        ("Q[-17.0265]Q[-17.0265]K", "Q(UniMod:28)Q[-17.0265]K", "Q[-17.0265]Q[-17.0265]K"),
        ("[+304.2054]-K[+304.2071]R", ".(UniMod:730)K(UniMod:2016)R", "K[+608.4125]R"),
        ("[+1.5000]-AK-[-0.9840]", ".[+1.5000]AK.(UniMod:2)", "A[+1.5000]K[-0.9840]"),
    ],
)
def test_spellings(peptide, openms, skyline):
    parsed = parse_peptide(peptide)
    assert (with_unimod(parsed), with_masses(parsed)) == (openms, skyline)
