"""Engines outside this process, which take an MGF and give a result file.

They match one set of ions in a search, so the spectra of each activation get a search of their own.
"""

import re
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.errors import IsoflowError
from isoflow.identify.engines.engine import Engine, Proposal
from isoflow.identify.imported.results import import_hits
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.precursors.queries import nearest_queries
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.hits import psm_table
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.tables import PSMS
from isoflow.identify.tolerances import Tolerances
from isoflow.peptides.activation import Activation
from isoflow.peptides.modification_sites import RESIDUES, Modification, merged
from isoflow.spectra.formats.mgf import write_mgf

QUOTED_LINES = 8
FILE_LABELS = {Activation.COLLISION: "CID", Activation.ETD: "ETD", Activation.ETHCD: "EThcD"}
KILLED = (-9, 137)  # by the kernel, as Python and as a wrapping shell report it
OUT_OF_MEMORY = re.compile(
    "OutOfMemoryError|Not enough memory|insufficient memory for the Java|bad_alloc"
)


class ExternalEngine(Engine):
    result_suffixes: ClassVar[tuple[str, ...]]

    @abstractmethod
    def run(self, mgf: Path, tolerances: Tolerances, activation: Activation) -> Path | None:
        """Search `mgf`, writing only in its folder. Give the results, if any spectrum suits."""

    def results(
        self, msms: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> pa.Table:
        """The engine's result file for these spectra of one activation, as a table of PSMS."""
        activation = Activation(msms["activation"][0].as_py())
        # Engines write beside their inputs, so they get copies in a folder of their own.
        with tempfile.TemporaryDirectory(prefix=".search-", dir=stem.parent) as folder:
            mgf = Path(folder, f"{stem.name}.mgf").absolute()
            write_mgf(msms, mgf)
            result = self.run(mgf, tolerances, activation)
            if result is None:
                wanted = f"{activation} spectrum with enough peaks and a peptide's mass"
                warning = f"{self.name} found no {wanted}."
                return psm_table([], PsmMetadata(warnings=(warning,)))
            kept = result.replace(stem.with_name(result.name))
        return import_hits(kept, confidence, SearchedRun(msms), searched_decoys=True)

    def propose(
        self, spectra: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> Proposal:
        """Where activations are mixed, each result file has one in its name, as in run.ETD.dat."""
        activations = spectra["activation"].to_numpy()
        if len(present := [each for each in Activation if (activations == each).any()]) == 1:
            return self._propose_alike(spectra, tolerances, confidence, stem)
        for suffix in self.result_suffixes:  # a first pass may have met only one activation
            Path(f"{stem}{suffix}").unlink(missing_ok=True)
        parts = []
        for activation in present:
            chosen = np.flatnonzero(activations == activation)
            named = Path(f"{stem}.{FILE_LABELS[activation]}")
            rows, metadata = self._propose_alike(
                spectra.take(chosen), tolerances, confidence, named
            )
            parts.append(Proposal(rows.assign(query=chosen[rows["query"]]), metadata))
        return _joined(parts)

    def _propose_alike(
        self, spectra: pa.Table, tolerances: Tolerances, confidence: Confidence, stem: Path
    ) -> Proposal:
        psms = self.results(spectra, tolerances, confidence, stem)
        rows = nearest_queries(psms, spectra, is_exact=not tolerances.isotope_errors)
        return Proposal(rows, PSMS.metadata(psms))

    def variable_additions(self, slots: int) -> list[Modification]:
        """The variable modifications less any fixed one, for engines that add the two up.

        In Sage and Mascot a variable modification takes the place of the fixed one.
        """
        fixed = {mod.site: mod.mass for mod in self.settings.fixed}
        changes = (replace(m, mass=m.mass - fixed.get(m.site, 0)) for m in self.settings.variable)
        if len(additions := merged(changes)) > slots:
            message = f"{self.name} takes at most {slots} variable modifications. Drop some."
            raise IsoflowError(message)
        return additions

    def failure(self, what: str, output: str) -> IsoflowError:
        last = [line for line in output.splitlines() if line.strip()][-QUOTED_LINES:]
        said = "\n".join(["It ended with:", *last]) if last else "It printed nothing."
        return IsoflowError(f"{self.name} {what}. {said}")


def _joined(parts: Sequence[Proposal]) -> Proposal:
    """One proposal with all warnings. A search without hits cannot tell the score or filter."""
    largest = max(parts, key=lambda part: len(part.rows))
    warnings = dict.fromkeys(warning for part in parts for warning in part.metadata.warnings)
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    return Proposal(rows, replace(largest.metadata, warnings=tuple(warnings)))


def run_program(command: Sequence[str | Path], folder: Path) -> subprocess.CompletedProcess[str]:
    """Run to the end, with both output streams in `stdout`.

    Raises MemoryError if the program ran out of it, so that the pipeline tries again with more.
    """
    try:
        outcome = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        message = f"{command[0]} cannot be started ({error.strerror}). Install it again."
        raise IsoflowError(message) from None
    if outcome.returncode in KILLED or OUT_OF_MEMORY.search(outcome.stdout):
        raise MemoryError(outcome.stdout)
    return outcome


def params_text(params: Mapping[str, object]) -> str:
    return "".join(f"{key} = {value}\n" for key, value in params.items())


def fixed_params(fixed: Sequence[Modification]) -> dict[str, float]:
    """Comet's keys, which MSFragger shares. Naming all of them overrides any default."""
    keys = {(letter, False): f"add_{letter}_{name}" for letter, name in RESIDUES.items()}
    for end in "NC":
        keys[f"{end}-term", False] = f"add_{end}term_peptide"
        keys[f"{end}-term", True] = f"add_{end}term_protein"
    masses = {keys[mod.site, mod.of_protein]: mod.mass for mod in fixed}
    return dict.fromkeys(keys.values(), 0.0) | masses
