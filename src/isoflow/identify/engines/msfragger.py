"""MSFragger, from the user's own jar."""

import re
import shutil
import tempfile
from pathlib import Path

from isoflow.core.errors import FileError, IsoflowError
from isoflow.core.files import write_text
from isoflow.identify.engines import settings as limits
from isoflow.identify.engines.engine import fasta_text
from isoflow.identify.engines.external import ExternalEngine, fixed_params, params_text, run_program
from isoflow.identify.engines.modifications import Modification
from isoflow.identify.tolerances import Tolerances

DECOY_PREFIX = "rev_"
VARIABLE_SLOTS = 16
HEAP_SHARE = 0.8  # Java needs memory besides its heap
RESULT_SUFFIXES = (".pepXML", ".tsv")  # the first names every protein of a peptide
TERMINI = {("N", False): "n", ("C", False): "c", ("N", True): "[", ("C", True): "]"}
NOT_A_PROGRAM = re.compile(r"Invalid or corrupt jarfile|no main manifest|Unable to access jarfile")


class MSFragger(ExternalEngine):
    name = "MSFragger"
    rules = ("auto", "decoys", "expectation")

    def check(self) -> str:
        self.proteins()
        self._variable_params()
        with tempfile.TemporaryDirectory() as folder:
            output = run_program([*self._command(), "--version"], Path(folder)).stdout
        if NOT_A_PROGRAM.search(output):
            remedy = "Unpack MSFragger's download, and give the .jar inside"
            raise FileError(self._jar, "Java cannot run it", remedy)
        if "UnsupportedClassVersionError" in output:
            raise FileError(self._jar, "it needs a newer Java", "Put one first on the PATH")
        found = re.search(r"MSFragger-(\d[\w.-]*)", output)
        return found[1] if found else self._jar.name

    def run(self, mgf: Path, tolerances: Tolerances) -> Path:
        targets = self.proteins()
        decoys = [(DECOY_PREFIX + accession, sequence[::-1]) for accession, sequence in targets]
        write_text(mgf.with_name("proteins.fasta"), fasta_text(targets + decoys))
        write_text(mgf.with_name("fragger.params"), self._params(tolerances))
        outcome = run_program([*self._command(), "fragger.params", mgf.name], mgf.parent)
        if outcome.returncode:
            raise self.failure(f"failed with status {outcome.returncode}", outcome.stdout)
        for result in filter(Path.is_file, map(mgf.with_suffix, RESULT_SUFFIXES)):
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
        command += ["-jar", self._jar.absolute()]
        if self.resources.msfragger_license:
            command += ["--license", self.resources.msfragger_license.absolute()]
        return command

    def _params(self, tolerances: Tolerances) -> str:
        settings, enzyme = self.settings, self.settings.enzyme
        precursors, fragments, isotope_errors = tolerances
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
        }
        return params_text(params | self._variable_params() | fixed_params(settings.fixed))

    def _variable_params(self) -> dict[str, str]:
        additions = self.variable_additions(VARIABLE_SLOTS)
        return {f"variable_mod_{n:02}": _variable(each) for n, each in enumerate(additions, 1)}


def _variable(each: Modification) -> str:
    terminus = TERMINI.get((each.terminus, each.of_protein), "")
    sites = "".join(terminus + residue for residue in each.residues or "^")
    return f"{each.mass:.6f} {sites} {1 if terminus else limits.MAX_VARIABLE_MODIFICATIONS}"
