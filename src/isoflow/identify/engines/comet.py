"""Comet, from the PATH."""

import os
import re
import shutil
import tempfile
from functools import cached_property
from itertools import product
from pathlib import Path

from isoflow.core.errors import IsoflowError
from isoflow.core.files import write_text
from isoflow.identify.engines import settings as limits
from isoflow.identify.engines.engine import fasta_text
from isoflow.identify.engines.external import ExternalEngine, fixed_params, params_text, run_program
from isoflow.identify.engines.further_options import with_options
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.activation import Activation
from isoflow.peptides.modification_sites import Modification

PROGRAMS = ("comet-ms", "comet", "comet.exe", "comet.linux.exe")
VARIABLE_SLOTS = 9
NARROWEST_BIN = 0.01  # Comet's memory grows as bins shrink
# Comet's codes, by terminus and whether it is the protein's.
TERMINI = {("N", True): 0, ("C", True): 1, ("N", False): 2, ("C", False): 3}
ADJUSTABLE = (
    *("use_NL_ions", "max_fragment_charge", "max_precursor_charge", "minimum_peaks"),
    *("spectrum_batch_size", "fragment_bin_tol", "fragment_bin_offset"),
    *("theoretical_fragment_ions", "remove_precursor_peak", "remove_precursor_tolerance"),
)
UNKNOWN_PARAMETER = re.compile(r"invalid parameter found: (\w+)")


class Comet(ExternalEngine):
    name = "Comet"
    rules = ("auto", "decoys", "expectation")
    result_suffixes = (".pep.xml",)

    def check(self) -> str:
        self.proteins()
        self.variable_additions(VARIABLE_SLOTS)
        return self._version

    def run(self, mgf: Path, tolerances: Tolerances, activation: Activation) -> Path | None:
        write_text(mgf.with_name("proteins.fasta"), fasta_text(self.proteins()))
        write_text(mgf.with_name("comet.params"), self._params(tolerances, activation))
        outcome = run_program([self._program, "-Pcomet.params", mgf.name], mgf.parent)
        result = mgf.with_suffix(".pep.xml")
        if unknown := self.further_options.keys() & UNKNOWN_PARAMETER.findall(outcome.stdout):
            raise IsoflowError(f"Comet has no parameter {min(unknown)}. Correct ext.args.")
        if outcome.returncode:
            raise self.failure(f"failed with status {outcome.returncode}", outcome.stdout)
        # Comet exits with 0 even when it could read nothing.
        if not re.search(r"^\s*Error\b", outcome.stdout, re.MULTILINE):
            if result.is_file():
                return result
            if "no spectra searched" in outcome.stdout:
                return None
        raise self.failure("did not search the spectra", outcome.stdout)

    @cached_property
    def _program(self) -> Path:
        for folder, name in product(os.get_exec_path(), PROGRAMS):
            if found := shutil.which(name, path=folder or "."):
                return Path(found).absolute()
        raise IsoflowError(
            f"Comet is not on the PATH as any of {', '.join(PROGRAMS)}. "
            "Install it (Debian's package is comet-ms), or choose another --search_engine."
        )

    @cached_property
    def _version(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            output = run_program([self._program], Path(folder)).stdout
        found = re.search(r'Comet version "?(\d{4}\.\d+ rev\. \d+)', output)
        if found is None:
            raise self.failure(f"at {self._program} does not give its version", output)
        return found[1]

    def _params(self, tolerances: Tolerances, activation: Activation) -> str:
        settings, enzyme = self.settings, self.settings.enzyme
        precursors, fragments, isotope_errors = tolerances
        additions = enumerate(self.variable_additions(VARIABLE_SLOTS), 1)
        params = {
            "database_name": "proteins.fasta",
            "decoy_search": 1,
            "decoy_prefix": "DECOY_",
            "num_threads": self.resources.threads,
            "peptide_mass_tolerance": precursors.value,
            "peptide_mass_units": 2 if precursors.is_ppm else 0,
            "mass_type_parent": 1,
            "mass_type_fragment": 1,
            "precursor_tolerance_type": 0,
            "isotope_error": isotope_errors,
            "search_enzyme_number": min(settings.specific_ends, 1),
            "sample_enzyme_number": 1,
            "num_enzyme_termini": settings.specific_ends or 2,
            "allowed_missed_cleavage": settings.missed_cleavages,
            "clip_nterm_methionine": 1,
            "peptide_length_range": f"{settings.min_length} {settings.max_length}",
            "digest_mass_range": "{} {}".format(*settings.mass_range),
            "max_variable_mods_in_peptide": limits.MAX_VARIABLE_MODIFICATIONS,
            **{f"use_{s.upper()}_ions": int(s in activation.series) for s in "bcyz"},
            "use_NL_ions": 0,
            "max_fragment_charge": 3,
            "max_precursor_charge": 6,
            "minimum_peaks": 10,
            "spectrum_batch_size": 5000,
            "max_duplicate_proteins": -1,
            "num_output_lines": 1,
            "output_pepxmlfile": 1,
            "output_percolatorfile": 0,  # Comet takes a file without this key for an old one
            **_bins(fragments),
            **{f"variable_mod{n:02}": _variable(mod) for n, mod in additions},
            **fixed_params(settings.fixed),
        }
        if activation != Activation.COLLISION:  # electrons leave the precursor at each lower charge
            params |= {"remove_precursor_peak": 2, "remove_precursor_tolerance": 1.5}
        if self._version >= "2024":  # which replaced the tolerance with two bounds
            del params["peptide_mass_tolerance"]
            params["peptide_mass_tolerance_lower"] = -precursors.value
            params["peptide_mass_tolerance_upper"] = precursors.value
        text = params_text(with_options(params, self.further_options, ADJUSTABLE))
        return (
            f"# comet_version {self._version}\n{text}[COMET_ENZYME_INFO]\n"
            "0. No_enzyme 0 - -\n"
            f"1. {enzyme.name} {enzyme.cuts_after:d} {enzyme.cuts} {enzyme.unless_before or '-'}\n"
        )


def _bins(fragments: Tolerance) -> dict[str, float]:
    """Comet bins fragments in place of a tolerance. These are the bins that it recommends."""
    wide = fragments.is_wide
    return {
        "fragment_bin_tol": 1.0005 if wide else max(fragments.daltons, NARROWEST_BIN),
        "fragment_bin_offset": 0.4 if wide else 0.0,
        "theoretical_fragment_ions": int(wide),
    }


def _variable(mod: Modification) -> str:
    where = f"0 {TERMINI[mod.terminus, mod.of_protein]}" if mod.terminus else "-1 0"
    sites = mod.residues or mod.terminus.lower()
    return f"{mod.mass:.6f} {sites} 0 {limits.MAX_VARIABLE_MODIFICATIONS} {where} 0 0.0"
