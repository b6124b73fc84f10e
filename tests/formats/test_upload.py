"""Every kind of file ranks and screens by upload."""

import gridrank
from gridload.formats import read_bytes
from tests.formats.raw_cases import raw_text
from tests.formats.support import SAMPLES, zipped
from tests.formats.test_tables import as_workbook, case30_tables
from tests.support.server import running_server

UPLOADS = {
    **{path.name: path.read_bytes() for path in sorted(SAMPLES.iterdir()) if path.is_file()},
    "old.raw.zip": zipped({"old.raw": raw_text(29)}),
    "pypsa.zip": zipped({path.name: path.read_bytes() for path in (SAMPLES / "pypsa").iterdir()}),
    "book.xlsx": as_workbook(case30_tables()),
}


def test_uploads_rank_and_screen_as_the_library_does(tmp_path):
    with running_server(tmp_path, warm=False) as server:
        for name, data in UPLOADS.items():
            grid = read_bytes(data, name)
            server.client.put("/v1/grids/case", content=data).raise_for_status()
            ranking = server.client.get("/v1/grids/case/rankings/branches?weight=flow").json()
            assert ranking["items"] == gridrank.rank(grid, weight="flow").to_dict()["items"], name
            job = server.finished_job({"kind": "screen", "grid": "case"})
            rows = server.client.get(f"/v1/jobs/{job['id']}/result").json()["items"]
            expected = [(row.outage, row.status) for row in gridrank.screen(grid)]
            assert [(row["outage"], row["status"]) for row in rows] == expected, name
            assert "unsolved" not in dict(expected).values(), name
