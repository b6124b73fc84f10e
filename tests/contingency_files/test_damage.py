"""Whatever is done to a list, a .sub or a .mon file, it gives a result or a clear error."""

import random
from dataclasses import replace

import pytest

import gridrank
from gridload.errors import GridError
from gridrank.contingency.outages import Numbering
from gridrank.contingency_files.reading import read_outage_bytes
from gridrank.studies.scope import chosen_monitoring, chosen_outages
from gridrank.studies.screen.options import ScreenOptions
from tests.contingency_files import test_other_elements as other
from tests.contingency_files import test_reading as plain
from tests.contingency_files.test_subsystems import GRID, MON, SUB, upload
from tests.formats.test_damage import ROUNDS, mutated

OTHER = replace(other.GRID, source_format="matpower")
OUTAGES = [other.LOAD, other.SHUNT, other.SVC]
RULES = """\
SKIP
1 TO 2 CKT 2
END
SINGLE BRANCH IN SUBSYSTEM HIGH 3WLOWVOLTAGE
DOUBLE TIE FROM AREA 1 TO AREAS 2 3 KVRANGE 1 200
SINGLE UNIT IN BUSES 1 4
"""
LISTS = {
    **{name: (getattr(plain, name), plain.GRID) for name in ("CON", "AUX", "CSV", "JSON")},
    **{
        form: (
            gridrank.export(OTHER, OUTAGES + [other.LINK] * (form != "matpower"), form).text,
            OTHER,
        )
        for form in ("con", "aux", "powsybl", "matpower")
    },
}


def check_mutations(name, text, read):
    read(text.encode())
    rng, messages = random.Random(name), []
    for _ in range(ROUNDS):
        try:
            read(mutated(text, rng))
        except GridError as error:
            messages.append(str(error))
    assert 0 < len(messages) < ROUNDS
    assert [each for each in messages if not each.startswith("study") or len(each) > 4000] == []
    for piece in (" ", "\n", "'", "('", "1", '" ', "a.", ",", "-", " + ", "TO "):
        try:  # a pattern that backtracks would take hours over these
            read((text[: len(text) // 2] + piece * 20_000 + text[len(text) // 2 :]).encode())
        except GridError as error:
            assert str(error).startswith("study")  # noqa: PT017


@pytest.mark.parametrize("name", LISTS)
def test_mutated_lists(name):
    text, grid = LISTS[name]

    def read(data):
        assert all(map(Numbering(grid).elements, read_outage_bytes(grid, data, "study")))

    check_mutations(name, text, read)


@pytest.mark.parametrize("name", ["subsystems", "monitor_file", "contingencies"])
def test_mutated_study_files(name):
    texts = {"subsystems": SUB, "monitor_file": MON, "contingencies": RULES}

    def read(data):
        files = texts | {name: data.decode("latin-1")}
        options = ScreenOptions(**{key: upload(text) for key, text in files.items()})
        assert len(chosen_outages(Numbering(GRID), options)[0].element)
        assert chosen_monitoring(GRID, options).branches is not None

    check_mutations(name, texts[name], read)
