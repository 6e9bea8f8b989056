import pytest
from hypothesis import given
from hypothesis import strategies as st

from isoflow.report.labels import distinct_labels

LONG = "20240312_QE2_JS_HeLa_DDA"


@pytest.mark.parametrize(
    "labels",
    [
        {"HeLa_WT_1": "HeLa_WT_1", "HeLa_KO_1": "HeLa_KO_1"},
        {f"{LONG}_WT_1": "WT_1", f"{LONG}_WT_2": "WT_2", f"{LONG}_KO_1": "KO_1"},
        {f"{LONG}_WT_1": "WT", f"{LONG}_KO_1": "KO", "blank_1": "blank_1"},
        {f"WT_{LONG}": "WT", f"KO_{LONG}": "KO"},
        {f"{LONG}_WT": "WT", f"{LONG}_WT_rerun": "rerun"},
        {f"{LONG}_1_1": "1_1", f"{LONG}_1_2": "1_2"},
        {"HeLa_control_9": "control_9", "HeLa_control_10": "control_10"}
        | {"HeLa_control_11": "control_11"},
        {"2024-03-12-HeLa-WT": "WT", "2024-03-12-HeLa-KO": "KO"},
        {"20240312QE2JSHeLaDDAWT1": "2024031…E2JSHeLaDDAWT1"},
        {"20240312aQE2JSHeLaDDAWT1": "20240312a…JSHeLaDDAWT1"}
        | {"20240312bQE2JSHeLaDDAWT1": "20240312b…JSHeLaDDAWT1"},
        {},
    ],
)
def test_long_names_are_cut_to_what_differs(labels):
    assert distinct_labels(list(labels)) == list(labels.values())


@given(st.lists(st.text("ab1_- ", min_size=1, max_size=40), max_size=6))
def test_names_share_a_label_only_if_they_are_the_same(names):
    labels = distinct_labels(names)
    assert all(labels)
    assert list(map(labels.index, labels)) == list(map(names.index, names))
