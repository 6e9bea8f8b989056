"""MSFragger, from the user's own jar."""

import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.columns import with_columns
from isoflow.core.errors import FileError, IsoflowError
from isoflow.core.files import write_text
from isoflow.identify.engines import settings as limits
from isoflow.identify.engines.engine import fasta_text
from isoflow.identify.engines.external import ExternalEngine, fixed_params, params_text, run_program
from isoflow.identify.engines.further_options import with_options
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.tolerances import Tolerances
from isoflow.peptides.activation import Activation
from isoflow.peptides.modification_sites import Modification

DECOY_PREFIX = "rev_"
VARIABLE_SLOTS = 16
HEAP_SHARE = 0.8  # Java needs memory besides its heap
TERMINI = {("N", False): "n", ("C", False): "c", ("N", True): "[", ("C", True): "]"}
VERSION = re.compile(r"MSFragger-((\d+)(?:\.(\d+))?[\w.-]*)")
OLDEST = (3, 4)  # which renamed the keys of the enzyme
DATED = (2000,)  # the first versions were named by their days
BAD_LICENSE = re.compile(r"^.*(No license file found|has expired|is corrupted)\..*", re.M)
NOT_A_PROGRAM = re.compile(r"Invalid or corrupt jarfile|no main manifest|Unable to access jarfile")
ADJUSTABLE = ("calibrate_mass", "deisotope", "precursor_charge", "remove_precursor_peak")


class MSFragger(ExternalEngine):
    name = "MSFragger"
    rules = ("auto", "decoys", "expectation")
    result_suffixes = (".pepXML", ".tsv")  # the first names every protein of a peptide

    def check(self) -> str:
        self.proteins()
        self.variable_additions(VARIABLE_SLOTS)
        with tempfile.TemporaryDirectory() as folder:
            command = [*self._command(), *self._license(), "--version"]
            output = run_program(command, Path(folder)).stdout
        if NOT_A_PROGRAM.search(output):
            remedy = "Unpack MSFragger's download, and give the .jar inside"
            raise FileError(self._jar, "Java cannot run it", remedy)
        if "UnsupportedClassVersionError" in output:
            raise FileError(self._jar, "it needs a newer Java", "Put one first on the PATH")
        self._check_license(output)
        found = VERSION.search(output) or VERSION.search(self._jar.name.removesuffix(".jar"))
        if found and not OLDEST <= tuple(map(int, found.groups("0")[1:])) < DATED:
            cause = f"it is MSFragger {found[1]}, which would ignore the enzyme's settings"
            raise FileError(self._jar, cause, "Give version {}.{} or later".format(*OLDEST))
        return found[1] if found else self._jar.name

    def results(
        self, msms: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> pa.Table:
        """MSFragger takes each title for RUN.SCAN.SCAN.CHARGE, and each scan for one spectrum."""
        positions = msms["position"].to_numpy().copy()
        is_repeat = pd.Series(positions).duplicated().to_numpy()
        positions[is_repeat] = positions.max() + 1 + np.arange(is_repeat.sum())
        pairs = zip(positions + 1, msms["precursor_charge"].to_pylist(), strict=True)
        titles = [f"{stem.name}.{scan}.{scan}.{charge}" for scan, charge in pairs]
        spectra = with_columns(msms, native_id=titles, position=positions)
        psms = super().results(spectra, tolerances, confidence, stem)
        ids = dict(zip(titles, msms["native_id"].to_pylist(), strict=True))
        return with_columns(psms, native_id=[ids.get(t, t) for t in psms["native_id"].to_pylist()])

    def run(self, mgf: Path, tolerances: Tolerances, activation: Activation) -> Path:
        targets = self.proteins()
        decoys = [(DECOY_PREFIX + accession, sequence[::-1]) for accession, sequence in targets]
        write_text(mgf.with_name("proteins.fasta"), fasta_text(targets + decoys))
        write_text(mgf.with_name("fragger.params"), self._params(tolerances, activation))
        command = [*self._command(), "fragger.params", *self._license(), mgf.name]
        outcome = run_program(command, mgf.parent)
        self._check_license(outcome.stdout)
        if outcome.returncode:
            raise self.failure(f"failed with status {outcome.returncode}", outcome.stdout)
        for result in filter(Path.is_file, map(mgf.with_suffix, self.result_suffixes)):
            return result
        raise self.failure("wrote no results", outcome.stdout)

    @property
    def _jar(self) -> Path:
        if self.resources.msfragger_jar is None:
            raise IsoflowError("MSFragger may not be redistributed. Give yours: --msfragger_jar.")
        return self.resources.msfragger_jar

    def _command(self) -> list[str | Path]:
        java = shutil.which("java")
        if java is None:
            raise IsoflowError("MSFragger needs Java, which is not on the PATH. Install it.")
        command: list[str | Path] = [Path(java).absolute()]
        if self.resources.memory_mb:
            command.append(f"-Xmx{int(self.resources.memory_mb * HEAP_SHARE)}m")
        return [*command, "-jar", self._jar.absolute()]

    def _license(self) -> list[str | Path]:
        file = self.resources.msfragger_license
        return ["--license", file.absolute()] if file else []

    def _check_license(self, output: str) -> None:
        if found := BAD_LICENSE.search(output):
            cause = f"MSFragger refuses to run without a valid licence ({found[0].strip()})"
            file = self.resources.msfragger_license or self._jar
            raise FileError(file, cause, "Give a current licence file as --msfragger_license")

    def _params(self, tolerances: Tolerances, activation: Activation) -> str:
        settings, enzyme = self.settings, self.settings.enzyme
        precursors, fragments, isotope_errors = tolerances
        additions = enumerate(self.variable_additions(VARIABLE_SLOTS), 1)
        params = {
            "database_name": "proteins.fasta",
            "decoy_prefix": DECOY_PREFIX,
            "num_threads": self.resources.threads,
            "precursor_mass_lower": -precursors.value,
            "precursor_mass_upper": precursors.value,
            "precursor_mass_units": int(precursors.is_ppm),
            "precursor_true_tolerance": precursors.value,
            "precursor_true_units": int(precursors.is_ppm),
            "fragment_mass_tolerance": fragments.value,
            "fragment_mass_units": int(fragments.is_ppm),
            "fragment_ion_series": ",".join(sorted(activation.series)),
            "calibrate_mass": 0,
            "deisotope": int(not fragments.is_wide),
            "isotope_error": "/".join(map(str, range(isotope_errors + 1))),
            "search_enzyme_name_1": enzyme.name.lower(),
            "search_enzyme_cut_1": enzyme.cuts,
            "search_enzyme_nocut_1": enzyme.unless_before,
            "search_enzyme_sense_1": "C" if enzyme.cuts_after else "N",
            "num_enzyme_termini": settings.specific_ends,
            "allowed_missed_cleavage_1": settings.missed_cleavages,
            "clip_nTerm_M": 1,
            "digest_min_length": settings.min_length,
            "digest_max_length": settings.max_length,
            "digest_mass_range": "{} {}".format(*settings.mass_range),
            "precursor_charge": "1 4",
            "max_variable_mods_per_peptide": limits.MAX_VARIABLE_MODIFICATIONS,
            "output_format": "tsv_pepxml",
            "output_report_topN": 1,
            "report_alternative_proteins": 1,
            **{f"variable_mod_{n:02}": _variable(mod) for n, mod in additions},
        }
        if activation != Activation.COLLISION:  # electrons leave the precursor at each lower charge
            params["remove_precursor_peak"] = 2
        params |= fixed_params(settings.fixed)
        return params_text(with_options(params, self.further_options, ADJUSTABLE))


def _variable(mod: Modification) -> str:
    terminus = TERMINI.get((mod.terminus, mod.of_protein), "")
    sites = "".join(terminus + residue for residue in mod.residues or "^")
    return f"{mod.mass:.6f} {sites} {1 if terminus else limits.MAX_VARIABLE_MODIFICATIONS}"
