"""Which of a run's modifications are variable, and which residues can carry them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

from isoflow.peptides.modification_sites import Modification
from isoflow.peptides.modifications import SHIFTS, SNAP_DISTANCE, modifications_near
from isoflow.peptides.proforma import C_TERM, CYCLISED, N_TERM, Peptide

FIXED_SHARE = 0.9  # of a residue's occurrences; on the others, a variable one may have replaced it
# No search fixes these, and they can sit on all of these residues, whichever a few PSMs show.
USUAL_RESIDUES = {"Phospho": "STY", "Oxidation": "M", "Deamidated": "NQ", "GG": "K"}
OF_FIRST_RESIDUE = (*CYCLISED.values(), "Pyro-carbamidomethyl")
DECOY_RESIDUES = "AGLVP"  # the first that cannot carry a modification is its decoy


class VariableModification(NamedTuple):
    """A modification that some residues carry and others do not. Masses are in daltons."""

    name: str  # in Unimod, or else its mass
    shift: float
    residues: str  # those that it may move to; it may also stay on a terminus
    replaced: float = 0.0  # the fixed modification whose place it takes

    @property
    def decoy_residue(self) -> str:
        return next((residue for residue in DECOY_RESIDUES if residue not in self.residues), "")


def letters_of(peptide: Peptide) -> str:
    """A letter for each of its `shifts`: the residues, between n and c for the termini."""
    return f"{N_TERM}{peptide.sequence}{C_TERM}"


@dataclass(frozen=True)
class RunModifications:
    """The variable modifications of one run."""

    variable: dict[tuple[str, float], VariableModification]  # by letter and shift

    @classmethod
    def of(cls, peptides: Iterable[Peptide], declared: Sequence[Modification] = ()) -> Self:
        """From the run's own peptides, since imported results rarely say what was searched.

        `declared` are the variable modifications of the search, if they are known.
        """
        counts = Counter(
            pair
            for peptide in peptides
            for pair in zip(letters_of(peptide), peptide.shifts, strict=True)
        )
        totals = Counter[str]()
        for (letter, _), count in counts.items():
            totals[letter] += count

        def is_fixed(letter: str, shift: float) -> bool:
            if declared and not _with_mass(declared, shift):
                return True
            is_usual = counts[letter, shift] >= FIXED_SHARE * totals[letter]
            return is_usual and not _is_expected(letter, shift, declared)

        # The commonest come last. A shift that is NaN has no mass, and so no placements.
        shifted = [pair for pair, _ in counts.most_common()[::-1] if abs(pair[1]) > 0]
        fixed = dict(pair for pair in shifted if is_fixed(*pair))
        seen = [pair for pair in shifted if not is_fixed(*pair)]
        letters: dict[float, str] = defaultdict(str)
        for letter, shift in seen:
            letters[shift] += letter
        variable = {}
        for letter, shift in seen:
            name, replaced = _name(shift, letters[shift]), fixed.get(letter, 0.0)
            residues = _residues(name, shift, letters[shift], declared)
            alike = "".join(residue for residue in residues if fixed.get(residue, 0) == replaced)
            variable[letter, shift] = VariableModification(name, shift, alike, replaced)
        return cls(variable)

    def of_unplaced(self, shift: float) -> VariableModification | None:
        """The modification of a shift that came without its site, if its residues are known."""
        usual = (
            VariableModification(name, round(SHIFTS[name], 4), residues)
            for name, residues in USUAL_RESIDUES.items()
        )
        known = (mod for mod in (*self.variable.values(), *usual) if not mod.replaced)
        return next((mod for mod in known if abs(mod.shift - shift) < SNAP_DISTANCE), None)


def _is_expected(letter: str, shift: float, declared: Sequence[Modification]) -> bool:
    """Whether it is variable here even if every PSM has it, as in an enriched sample."""
    if declared:
        sites = (mod.residues or mod.terminus.lower() for mod in _with_mass(declared, shift))
        return letter in sites
    return letter in USUAL_RESIDUES.get(_name(shift, letter), "")


def _residues(name: str, shift: float, seen: str, declared: Sequence[Modification]) -> str:
    if searched := _with_mass(declared, shift):
        letters = "".join(mod.residues for mod in searched if not mod.terminus)
    else:
        letters = "" if name in OF_FIRST_RESIDUE else seen + USUAL_RESIDUES.get(name, "")
    return "".join(sorted(set(letters) - {N_TERM, C_TERM}))


def _with_mass(modifications: Sequence[Modification], shift: float) -> list[Modification]:
    return [mod for mod in modifications if abs(mod.mass - shift) < SNAP_DISTANCE]


@cache
def _name(shift: float, letters: str) -> str:
    # What sits on the first residue is listed in Unimod for the terminus.
    known = modifications_near(shift, SNAP_DISTANCE, letters + N_TERM)
    if "Q" not in letters:  # the loss of ammonia has its own name on glutamine
        known = [record for record in known if record.name != CYCLISED["Q"]]
    nearest = min(known, key=lambda record: round(abs(record.shift - shift), 4), default=None)
    return nearest.name if nearest else f"{shift:+.4f}"
