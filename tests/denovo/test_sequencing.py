import numpy as np
import pytest
import torch
from peak_lists import PLAIN, ladder, simulated

from isoflow.cli.sequencing import vocabulary_of
from isoflow.denovo.model import confidences, sequence_scans
from isoflow.denovo.sequencer import ion_stack
from isoflow.denovo.sequencer.beam import beam_search
from isoflow.denovo.sequencer.encoder_input import shifted_copies
from isoflow.denovo.sequencer.peaks import normalise_peaks
from isoflow.denovo.sequencer.query import Precursor, Scan, make_query
from isoflow.denovo.training.dataset import Example, focal_loss
from isoflow.nn.torch_networks import forward
from isoflow.peptides.masses import CARBON_13_STEP, LETTERS

PEPTIDE = "LVNELTEFAK"


def query_of(scan):
    return make_query(normalise_peaks(scan.mz, scan.intensity), scan.precursors[0], PLAIN)


def sequence(model, scan, vocabulary=PLAIN):
    (found,) = sequence_scans(model.sequencer, [scan], vocabulary)
    return vocabulary.to_proforma(found.tokens)


def example_of(scan, tokens):
    return Example.of(normalise_peaks(scan.mz, scan.intensity), scan.precursors[0], PLAIN, tokens)


@pytest.mark.parametrize("ppm", [-12, 0, 12])
@pytest.mark.parametrize("peptide", [PEPTIDE, "YLC[+57.0215]DNQM[+15.9949]TFSSK", "FEAQKLVDGR"])
def test_a_whole_ladder_is_sequenced(model, peptide, ppm):
    assert sequence(model, ladder(peptide, ppm=ppm))[2:] == peptide[2:]


@pytest.mark.parametrize(
    ("fixed", "variable", "peptide"),
    [
        ("none", "Phospho (STY)", "LVES[+79.9663]PTY[+79.9663]FAK"),
        ("TMTpro (K), TMTpro (N-term)", "none", "[+304.2071]-LVNELTEFAK[+304.2071]"),
        ("Methylthio (C)", "Methyl (K)", "LVC[+45.9877]EK[+14.0157]TEFAR"),
    ],
)
def test_the_same_weights_serve_other_vocabularies(model, fixed, variable, peptide):
    vocabulary = vocabulary_of(fixed, variable)
    found = sequence(model, ladder(peptide, vocabulary), vocabulary)
    assert found.replace("VL", "LV") == peptide.replace("+14.0157", f"{14.01565:+.4f}")


def test_the_encoder_sees_which_residue_lies_between_two_peaks():
    mz = np.array([200.0, 300.0, 300.0 + PLAIN.masses[LETTERS.index("F")], 600.0, 700.0])
    rows = shifted_copies(query_of(Scan(mz, np.ones(5), [Precursor(600.0, 2)])))
    assert np.argwhere(rows[:, : len(LETTERS)]).tolist() == [[1, LETTERS.index("F")]]


def test_the_stack_shows_the_ions_of_the_right_residue_alone():
    query, tokens = query_of(ladder(PEPTIDE)), PLAIN.tokens_of(PLAIN.residue_masses(PEPTIDE))
    stacks = ion_stack.stacks_along(query, ion_stack.first_state(query), tokens[::-1].copy())
    has_both = (stacks[..., 0] > 0) & (stacks[..., ion_stack.PER_ION] > 0)
    assert "".join(LETTERS[token] for token in np.nonzero(has_both)[1]) == PEPTIDE[:1:-1]
    assert np.flatnonzero(stacks[-1, :, ion_stack.IS_POSSIBLE]).tolist() == [tokens[0]]


def test_every_candidate_has_the_precursors_mass_and_the_networks_probability(model):
    _, scans = simulated(6, seed=1)
    queries = list(map(query_of, scans))
    for scan, query, candidates in zip(
        scans, queries, beam_search(model.sequencer, queries, PLAIN.embedding_ids), strict=True
    ):
        totals = [candidate.log_p.sum() for candidate in candidates]
        assert totals == sorted(totals, reverse=True)
        for tokens, log_p in candidates:
            assert abs(PLAIN.peptide_mass(PLAIN.masses[tokens]) - query.mass) <= query.tolerance
            teacher_forced = forward(
                model.sequencer, *(own[None] for own in example_of(scan, tokens))
            )
            assert teacher_forced[0].tolist()[::-1] == pytest.approx(log_p, abs=1e-3)


def test_the_loss_is_focal_and_ignores_padding(model):
    peptides, scans = simulated(2, seed=2)
    tokens = [PLAIN.tokens_of(PLAIN.residue_masses(peptide)) for peptide in peptides]
    examples = list(map(example_of, scans, tokens))
    log_p = torch.cat([forward(model.sequencer, *(a[None] for a in each))[0] for each in examples])
    expected = -((1 - log_p.exp()) * log_p).sum().item() / 5
    assert focal_loss(model.sequencer, examples, 5).item() == pytest.approx(expected, abs=1e-4)


def test_the_threads_change_nothing(model):
    _, scans = simulated(70, seed=3)
    one, two = (sequence_scans(model.sequencer, scans, PLAIN, threads) for threads in (1, 2))
    assert [a and a.inputs.tolist() for a in one] == [b and b.inputs.tolist() for b in two]


def test_residues_beside_a_missing_fragment_have_low_confidence(model):
    scans = [ladder(PEPTIDE), ladder(PEPTIDE, without=[3])]  # NE weighs what QD does
    whole, gapped = confidences(model.rescorer, sequence_scans(model.sequencer, scans, PLAIN))
    assert gapped[2:4].max() < model.threshold < min(whole[2:].min(), gapped[4:].min())


@pytest.mark.parametrize(("isotope", "charge"), [(1, 2), (2, 2), (0, 0)])
def test_a_wrong_isotope_or_missing_charge_is_corrected(model, isotope, charge):
    scan = ladder(PEPTIDE)
    given = Precursor(scan.precursors[0].mz + isotope * CARBON_13_STEP / 2, charge)
    (found,) = sequence_scans(model.sequencer, [scan._replace(precursors=[given])], PLAIN)
    assert found.precursor.mass == pytest.approx(scan.precursors[0].mass)


@pytest.mark.parametrize("mz", [0.0, 60.0, 9000.0])
def test_what_no_peptide_can_fit_gets_no_candidate(model, mz):
    scan = ladder(PEPTIDE)
    empty = scan._replace(mz=np.empty(0), intensity=np.empty(0))
    dark = scan._replace(intensity=0 * scan.intensity)
    odd = scan._replace(precursors=[Precursor(mz, 2)])
    found = sequence_scans(model.sequencer, [empty, odd, scan, dark], PLAIN)
    assert [each is not None for each in found] == [False, False, True, False]
