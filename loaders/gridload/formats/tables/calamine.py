"""Prints the rows of an .xls or .ods workbook as JSON lines. It runs as a process of its own.

calamine takes memory for whatever size a file claims, and ends its process if there is none. So a
few bytes could stop a server. The workbook comes on standard input, and the one argument is the
memory that it may take, in bytes. This module imports nothing of gridload.
"""

import io
import json
import sys
from contextlib import suppress

OUT_OF_MEMORY = "memory allocation"  # as Rust says it
_CPU_S = 10
_BYTES_A_CPU_S = 20_000_000


def main(room_bytes: int) -> None:
    """Print each worksheet's title, and then `[number, cells]` for each row that holds anything."""
    from python_calamine import CalamineWorkbook

    data = sys.stdin.buffer.read()
    _limit(room_bytes)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for title in workbook.sheet_names:
        print(json.dumps(title))
        sheet = workbook.get_sheet_by_name(title)
        if sheet.start is None:
            continue
        for number, row in enumerate(sheet.iter_rows(), 1):
            if row.count("") < len(row):
                while row[-1] == "":
                    row.pop()
                print(json.dumps([number, row], default=str))


def _limit(room_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        cpu_s = _CPU_S + room_bytes // _BYTES_A_CPU_S
        limits = {
            resource.RLIMIT_DATA: room_bytes,
            resource.RLIMIT_CPU: cpu_s,
            resource.RLIMIT_CORE: 0,
        }
        for kind, most in limits.items():
            with suppress(ValueError, OSError):  # a lower limit is in force already
                resource.setrlimit(kind, (most, most))


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]))
    except MemoryError:
        sys.exit(OUT_OF_MEMORY)
    except BaseException as error:  # a panic in Rust is no Exception
        sys.exit(str(error))
