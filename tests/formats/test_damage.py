"""Whatever is done to a valid file, reading it gives a grid or a clear error."""

import io
import json
import os
import random
import re
import zipfile

import pytest
import scipy.io
from pypower.api import case9

from gridload.errors import GridError
from gridload.formats import read_bytes
from gridload.formats.tables.writing import table_texts
from gridload.summary import summarise
from tests.formats.raw_cases import raw_text
from tests.formats.support import SAMPLES, assert_same_grid, read_text, sample, zipped
from tests.formats.test_psse import line_commutated
from tests.formats.test_tables import SEMICOLONS, as_csv, as_workbook
from tests.formats.test_tables_ac import ANDES

ROUNDS = int(os.environ.get("GRIDRANK_TEST_MUTATIONS", "100"))
ODD_PIECES = [
    *b"0 -1 1e308 1e-320 1e999 NaN inf 99999999999999999999 0.5 x null true [] {} end Q".split(),
    *(bytes([code]) for code in b"'\"[](){}%,;:/=\n\t \0\xff"),
    b"",
    b"...",
    "²".encode(),
]


def mat_file():
    file = io.BytesIO()
    scipy.io.savemat(file, {"mpc": case9() | {"bus_name": [[str(n)] for n in range(9)]}})
    return file.getvalue()


def pandapower_text():
    def frame(*rows):
        table = {
            "columns": list(rows[0]),
            "index": list(range(len(rows))),
            "data": [list(row.values()) for row in rows],
        }
        return {"_class": "DataFrame", "_object": table}

    line = {
        "from_bus": 0,
        "to_bus": 1,
        "length_km": 2,
        "r_ohm_per_km": 0.1,
        "x_ohm_per_km": 0.3,
        "max_i_ka": 1,
    }
    trafo = {
        "hv_bus": 1,
        "lv_bus": 2,
        "sn_mva": 40,
        "vn_hv_kv": 110,
        "vn_lv_kv": 20,
        "vk_percent": 12,
        "vkr_percent": 1,
    }
    tables = {
        "bus": frame(*({"vn_kv": kv, "geo": '{"coordinates": [7, 48]}'} for kv in (110, 110, 20))),
        "line": frame(line),
        "trafo": frame(trafo | {"tap_side": "hv", "tap_pos": 2, "tap_step_percent": 1.5}),
        "switch": frame({"bus": 0, "element": 0, "et": "l", "closed": False}),
        "load": frame({"bus": 2, "p_mw": 5}),
        "ext_grid": frame({"bus": 0}),
    }
    return json.dumps({"_class": "pandapowerNet", "_object": tables | {"sn_mva": 1}})


RAWX = {
    "caseid": {"fields": ["sbase"], "data": [100]},
    "bus": {"fields": ["ibus", "baskv"], "data": [[1, 230], [2, 230]]},
    "acline": {"fields": ["ibus", "jbus", "ckt", "xpu"], "data": [[1, 2, "1", 0.1]]},
}
SUBSTATION = [
    "1,'S',1,2",
    "1,'A',3,1",
    "2,'B',3,1",
    "0",
    "1,2,'1','',2,0",
    "0",
    "3,1,'B',1,'1'",
    "3,2,'L','1'",
    "0",
]
STATEMENTS = "define_constants;\nif 1, mpc.bus(2:end, [PD QD]) = mpc.bus(2:5, [3 4]) / 2^2; end\n"
WORKBOOK = zipfile.ZipFile(io.BytesIO(as_workbook({"lines": [["from", "to"], [1, 2]]})))
FILES = {
    "a.m": sample("five.m") + STATEMENTS,
    "a.mat": mat_file(),
    "old.raw": raw_text(30, heading="0 100 /", correction=["1,0.9,1,1.1,2"]),
    "new.raw": raw_text(35, two_terminal=line_commutated(), substation=SUBSTATION),
    "a.rawx": json.dumps({"network": RAWX}),
    **{name: sample(name) for name in ("four.epc", "four.aux", "four.uct", "four.cdf")},
    "a.csv": SEMICOLONS,
    "a.json": '{"name": "a", "base_mva": 9, "buses": [{"id": 1, "Pg": 1}, {"id": 2}], '
    '"branches": [{"from": 1, "to": 2, "x": 0.1}]}',
    "net.json": pandapower_text(),
    "a.zip": zipped({"a.m": sample("five.m")}),
    "a.xlsx": {name: WORKBOOK.read(name) for name in WORKBOOK.namelist() if "theme" not in name},
    "tables": table_texts(read_text(sample("five.m"))),
    "textbook": {
        "buses.csv": "id,type,kV,Vm,Vset,Pg,Qg,Qmax\n1,3,220,1.04,,40,0,9\n2,PV,220,1,1.03,0,2,\n",
        "lines.csv": "from,to,r,X (ohm),B/2 (uS),G,tap,Rating (A)\n1,2,1,20,70,2,1.1,900\n",
        "loads.csv": "bus,MW,load_mw_current_share\n2,40,0.5\n",
        "shunts.csv": "bus,Bs\n2,5\n",
    },
    "units": {"lines.csv": "from,to\n1,2\n", "gens.csv": "bus,Vg,AVR,IREG\n1,1.02,yes,2\n"},
    "andes": {f"{name}.csv": as_csv(rows) for name, rows in ANDES.items()},
    "pypsa": {path.name: path.read_text() for path in sorted((SAMPLES / "pypsa").iterdir())},
}


def mutated(content, rng):
    if isinstance(content, dict):
        name = rng.choice(list(content))
        return zipped(content | {name: mutated(content[name], rng)})
    data = content.encode() if isinstance(content, str) else content
    for _ in range(rng.choice([1, 1, 2, 4])):
        pieces = re.split(rb"([\w.+-]+|\W)" if rng.random() < 0.7 else rb"(\n)", data)
        at, other = rng.randrange(len(pieces)) | 1, rng.randrange(len(pieces))
        changes = [[], [pieces[other]], pieces[at : at + 2] * 2, *[[rng.choice(ODD_PIECES)]] * 4]
        pieces[at : at + 1] = rng.choice(changes)
        data = b"".join(pieces)
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.15 else data


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FILES)
def test_mutated_files_give_a_grid_or_a_clear_error(name):
    rng = random.Random(name)
    messages = []
    for _ in range(ROUNDS):
        try:
            summarise(read_bytes(mutated(FILES[name], rng), name))
        except GridError as error:
            messages.append(str(error))
    assert 0 < len(messages) < ROUNDS
    assert [
        message for message in messages if not message.startswith(name) or len(message) > 900
    ] == []


@pytest.mark.parametrize(
    "name", ["a.m", "old.raw", "new.raw", "four.epc", "four.cdf", "a.rawx", "net.json"]
)
def test_a_cut_never_loses_a_branch_in_silence(name):
    text = FILES[name]
    whole = read_text(text, name)
    for end in range(1, len(text), 7):
        try:
            grid = read_text(text[:end], name)
        except GridError:
            continue
        assert grid.branches.x_pu.tolist() == whole.branches.x_pu.tolist(), end
    assert_same_grid(read_text(text.rstrip(), name), whole)


@pytest.mark.parametrize(
    "name", [name for name, content in FILES.items() if isinstance(content, str)]
)
def test_long_runs_of_one_character_end(name):
    """A pattern that backtracks would take hours over these."""
    text = FILES[name]
    for piece in (" ", "\n", "'", "('", "1", '" ', "a.", ","):
        try:
            grid = read_text(text[: len(text) // 2] + piece * 20_000 + text[len(text) // 2 :], name)
        except GridError as error:
            assert str(error).startswith(name)  # noqa: PT017
        else:
            assert len(grid.buses)
