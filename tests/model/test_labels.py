import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridload import Branches, Buses, Generators, Grid
from gridload.errors import InputError
from gridload.labels import Finder, branch_labels, generator_labels
from gridload.spreadsheet import guard_text, unguard_text

GRID = Grid(
    Buses(id=["1", "2", "A-B", "C"]),
    Branches(from_bus=[1, 1, 2, "A-B"], to_bus=[2, 2, 1, "C"], circuit=["1", "1", "X", "1"]),
    Generators(bus=[1, 1], id=["G", "G"]),
)


def test_repeated_names_are_told_apart():
    assert branch_labels(GRID).tolist() == ["1-2:1", "1-2:1#2", "2-1:X", "A-B-C:1"]
    assert generator_labels(GRID).tolist() == ["1:G", "1:G#2"]
    assert Finder(GRID).labelled_generator("1:G#2") == 1


@pytest.mark.parametrize(("label", "row"), [("1-2:1#2", 1), ("1-2:X", 2), ("C-A-B", 3)])
def test_buses_may_be_swapped_and_a_lone_circuit_left_out(label, row):
    assert Finder(GRID).labelled_branch(label) == row


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("1-2", "several circuits fit. Choose from: 1-2:1, 1-2:1#2, 2-1:X"),
        ("2-1:1", "several circuits fit"),
        ("1-2:9", "no circuit 9"),
        ("1-C", "no branch between buses 1 and C"),
        ("nonsense", "FROM-TO:CIRCUIT"),
    ],
)
def test_a_name_that_fits_none_or_several_is_refused(label, message):
    with pytest.raises(InputError, match=message):
        Finder(GRID).labelled_branch(label)


NAMES = st.text("1-:#2", min_size=1, max_size=3)


@given(st.lists(st.tuples(NAMES, NAMES, NAMES), min_size=1, max_size=8))
def test_every_label_leads_back_to_its_row(rows):
    from_bus, to_bus, circuit = zip(*rows, strict=True)
    branches = Branches(from_bus=from_bus, to_bus=to_bus, circuit=circuit)
    grid = Grid(Buses(id=sorted({*from_bus, *to_bus})), branches)
    assert list(map(Finder(grid).labelled_branch, branch_labels(grid))) == list(range(len(rows)))


@given(st.text("=+-@' \ta", max_size=5))
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not guard_text(text).lstrip().startswith(("=", "+", "-", "@"))
    assert unguard_text(guard_text(text)) == text
