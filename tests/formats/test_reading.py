"""Finding the format, archives, demo names and live graphs."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import networkx as nx
import pytest

import gridload
from gridload.errors import InputError, LimitError
from gridload.formats import read_bytes
from tests.formats.raw_cases import raw_text
from tests.formats.support import SAMPLES, assert_same_grid, read_text, refusal, sample, zipped

TEXTS = {
    "matpower": sample("five.m"),
    "raw": raw_text(35),
    "epc": sample("four.epc"),
    "aux": sample("four.aux"),
    "ucte": sample("four.uct"),
    "cdf": sample("four.cdf"),
    "tables": "from_bus,to_bus\n1,2\n",
    "json": '{"branches": [{"from_bus": 1, "to_bus": 2}]}',
}
FIVE = TEXTS["matpower"].encode()


@pytest.mark.parametrize("form", TEXTS)
def test_content_tells_the_format_whatever_the_name_encoding_and_line_ends(form):
    clean = read_text(TEXTS[form])
    assert clean.source_format == form
    for name, encoding, line_end in (("a.txt", "utf-16", "\r\n"), ("a.m", "utf-8-sig", "\r")):
        if name == "a.m" and form == "tables":
            name = "a.dat"  # plain tables have no mark that could outweigh an extension
        assert_same_grid(
            read_bytes(TEXTS[form].replace("\n", line_end).encode(encoding), name), clean
        )


def tarred(name, data):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        entry = tarfile.TarInfo(name)
        entry.size = len(data)
        archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (gzip.compress(FIVE), "five.m.gz"),
        (bz2.compress(FIVE), "five.m.bz2"),
        (lzma.compress(FIVE), "five.m.xz"),
        (tarred("cases/five.m", FIVE), "all.tgz"),
        (zipped({"five.m": FIVE, "__MACOSX/._five.m": b"\0", "README.txt": "Hello"}), "all.zip"),
        (zipped({"five.m": FIVE, "bus_results.csv": "bus,vm\n10,1\n"}), "all.zip"),
    ],
    ids=["gz", "bz2", "xz", "tgz", "zip", "beside results"],
)
def test_archives(data, name):
    grid = read_bytes(data, name)
    assert grid.name == "five"
    assert_same_grid(grid, read_bytes(FIVE))
    assert "cut off" in refusal(data[: len(data) // 2], name)


def test_an_archive_must_say_which_grid():
    assert "several files here could be the grid: a.m, b.m" in refusal(
        zipped({"a.m": FIVE, "b.m": FIVE})
    )
    assert "no grid is here" in refusal(zipped({}))


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"a.m": data}),
        lambda data: zipped({"a": zipped({"b": data})}),
    ],
    ids=["gz", "zip", "zip in zip"],
)
def test_an_archive_past_the_limit_is_refused_before_it_takes_memory(pack):
    import tracemalloc

    data = pack(FIVE + b" " * 40_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match="limit of 2,000,000 bytes"):
            read_bytes(data, max_unpacked_bytes=2_000_000)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_an_archive_that_understates_its_size_is_damaged():
    data = bytearray(zipped({"a.m": FIVE + b" " * 1_000_000}))
    size_at = data.rindex(b"PK\x01\x02") + 24
    data[size_at : size_at + 4] = (100).to_bytes(4, "little")
    assert "damaged" in refusal(bytes(data), max_unpacked_bytes=1000)


def test_endless_nesting_is_refused():
    data = FIVE
    for _ in range(5):
        data = gzip.compress(data)
    with pytest.raises(LimitError, match="nests"):
        read_bytes(data)


def test_an_upload_never_touches_the_paths_that_it_names(tmp_path):
    target = tmp_path / "five.m"
    assert len(read_bytes(zipped({str(target): FIVE}), str(target)).buses) == 5
    assert not target.exists()
    target.write_bytes(FIVE)
    link = zipfile.ZipInfo("five.m")
    link.external_attr = 0o120777 << 16
    assert "no mpc.bus" in refusal(zipped({link: str(target)}))
    assert "empty" in refusal(b"", str(target))


@pytest.mark.parametrize(
    ("name", "advice"),
    [("a.sav", "as .raw"), ("a.xls", "as .xlsx"), ("a.p", "to_json"), ("a.bin", "Known ones")],
)
def test_formats_that_cannot_be_read_get_advice(name, advice):
    assert advice in refusal(bytes(range(256)), name)


def test_a_demo_name_and_a_file_of_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not any("./ieee118" in note for note in gridload.read("ieee118").notes)
    Path("ieee118").write_bytes(FIVE)
    demo = gridload.read("ieee118")
    assert len(demo.buses) == 118
    assert "write ./ieee118" in demo.notes[-1]
    assert len(gridload.read("./ieee118").buses) == len(gridload.read(Path("ieee118")).buses) == 5


@pytest.mark.parametrize("case", ["no such.m", "", "a\0b", "x" * 5000, 7, None], ids=range(6))
def test_what_is_no_case(case):
    with pytest.raises(InputError):
        gridload.read(case)


def test_table_options_on_another_format_are_noted():
    assert read_bytes(FIVE, base_mva=50).notes[0].endswith("ignores: --base-mva.")


def test_networkx_there_and_back():
    grid = gridload.read(SAMPLES / "five.m")
    graph = gridload.to_networkx(grid)
    assert (graph.number_of_edges(), graph.number_of_edges(10, 20)) == (7, 2)
    assert (graph.nodes[30]["load_mw"], graph.edges[30, 40, 4]["tap_ratio"]) == (90, 0.98)
    back = gridload.from_networkx(gridload.to_networkx(grid, in_service_only=False))
    assert (back.name, back.notes) == ("five", ())
    assert_same_grid(back, grid)


def test_any_networkx_graph_is_a_grid():
    graph = nx.grid_2d_graph(2, 2)
    graph.add_node("alone")
    nx.set_edge_attributes(graph, {edge: {"x": 0.1, "weight": 3} for edge in graph.edges})
    grid = gridload.read(graph)
    assert grid.buses.id.tolist() == ["(0, 0)", "(0, 1)", "(1, 0)", "(1, 1)", "alone"]
    assert grid.branches.x_pu.tolist() == [0.1] * 4
    assert grid.notes == ("Attributes that are not used: weight.",)
    with pytest.raises(InputError, match="edge 1-2: rating_mva is -1"):
        gridload.from_networkx(nx.Graph([(1, 2, {"rating_mva": -1})]))


def test_edges_without_a_circuit_are_numbered_beside_those_with_one():
    graph = nx.MultiGraph([(1, 2, {"circuit": "A"}), (1, 2, {}), (2, 3, {})])
    assert gridload.from_networkx(graph).branches.circuit.tolist() == ["A", "2", "1"]
