"""What Windows does to standard output, brought about on any system."""

import codecs
import os
import select
import subprocess
import sys

import pytest

from tests.support.command import gridrank

CP1252 = {"PYTHONIOENCODING": "cp1252"}


@pytest.fixture
def case(tmp_path):
    path = tmp_path / "四川.csv"
    path.write_text("from_bus,to_bus\n成都,Malmö\nMalmö,乐山\n", encoding="utf-8")
    return path


def test_a_pipe_gets_utf_8_whatever_the_code_page(case, tmp_path):
    assert "成都" in gridrank("rank", case, "--backend", "networkx", env=CP1252).stdout
    written = gridrank("convert", case, tmp_path / "电网", env=CP1252).stdout
    assert str(tmp_path / "电网" / "buses.csv") in written


def test_a_terminal_spells_out_what_its_code_page_lacks(case):
    screen, line = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "gridrank", "info", case]
    subprocess.run(command, stdout=line, env=os.environ | CP1252, check=True)
    assert os.read(screen, 10_000).startswith(rb"\u56db\u5ddd: ")
    os.close(screen)
    os.close(line)


@pytest.mark.skipif(not hasattr(select, "epoll"), reason="needs Linux's epoll")
@pytest.mark.parametrize("arguments", [("info", "ieee118"), ("--version",)])
def test_a_pipe_that_gives_einval_causes_no_complaint(arguments):
    with select.epoll() as output:
        with pytest.raises(OSError, match="Invalid argument"):
            os.write(output.fileno(), b"as a broken pipe does on Windows")
        command = [sys.executable, "-m", "gridrank", *arguments]
        done = subprocess.run(command, stdout=output.fileno(), stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize("command", [("rank", "--backend", "networkx"), ("info",)])
def test_csv_for_excel_differs_only_by_the_byte_order_mark(case, tmp_path, command):
    plain = gridrank(*command, case, "--format", "csv").stdout
    gridrank(*command, case, "--format", "csv-bom", "--output", tmp_path / "excel.csv")
    assert (tmp_path / "excel.csv").read_bytes() == codecs.BOM_UTF8 + plain.encode()
