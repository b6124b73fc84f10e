"""Seeded MATPOWER cases with every kind of element, and MATPOWER's own results under Octave."""

import subprocess

import numpy as np

from tests.formats.own_tools.comparison import Solution, ring_with_chords
from tests.support.cases import matpower_case

SCRIPT = """
addpath(genpath('{lib}/lib'), '{lib}/mips/lib', '{lib}/mptest/lib');
addpath(genpath('{lib}/mp-opt-model/lib'));
options = mpoption('verbose', 0, 'out.all', 0, 'pf.tol', 1e-10, 'exp.use_legacy_core', 1);
base = loadcase('{case}');
if isfield(base, 'dcline') && any(base.dcline(:, 4)), base = toggle_dcline(base, 'on'); end
for row = [0 {rows}]
    mpc = base;
    if row, mpc.branch(row, 11) = 0; end
    r = runpf(mpc, options);
    mva = max(hypot(r.branch(:, 14), r.branch(:, 15)), hypot(r.branch(:, 16), r.branch(:, 17)));
    printf('solved %d', r.success);
    printf(' %.12g', r.bus(:, 8), r.bus(:, 9), mva ./ r.branch(:, 6));
    disp('');
end
"""


def random_case(seed):
    """The text of a .m file."""
    rng = np.random.default_rng(seed)
    u, ids = rng.uniform, np.sort(rng.choice(np.arange(1, 999), 12, replace=False))
    kinds = [3, 2, 2, 2, *[1] * 8]
    tables = {"bus": [], "gen": [], "branch": []}
    for bus, kind in zip(ids, kinds, strict=True):
        drawn = [u(5, 30), u(0, 9), u(0, 2), u(-5, 9)]
        tables["bus"].append([bus, kind, *drawn, 1, 1, 0, 230, 1, 1.1, 0.9])
    held = u(1, 1.03, 12)
    for at, status in ((0, 1), (1, 1), (1, 1), (2, 1), (3, 0), (5, 1)):
        unit = [ids[at], u(10, 50), u(-5, 5), 90, -90, held[at], 100, status, 300, 0]
        tables["gen"].append(unit)
    for at, (start, end) in enumerate(ring_with_chords(12, 7, rng)):
        tap = [u(0.96, 1.04), u(-3, 3)] if at % 4 == 0 else [0, 0]
        values = [u(0, 0.02), u(0.04, 0.12), u(0, 0.1), u(60, 150), 0, 0, *tap, at != 14]
        tables["branch"].append([ids[start], ids[end], *values, -360, 360])
    link = [ids[6], ids[9], 1, u(10, 30), 0, 0, 0, held[6], held[9], 0, 99, -90, 90, -90, 90]
    tables["dcline"] = [[*link, u(0, 1), u(0, 0.03)]]
    lines = ["function mpc = random_case", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, rows in tables.items():
        lines += [f"mpc.{name} = [", *(" ".join(f"{x:.8g}" for x in row) for row in rows), "];"]
    return "\n".join(lines) + "\n"


def solutions(path, grid, rows):
    """Of the base case, and then without each of these branch rows. None where there is none."""
    script = SCRIPT.format(
        lib=matpower_case("case9").parents[1],
        case=path,
        rows=" ".join(str(row + 1) for row in rows),
    )
    done = subprocess.run(
        ["octave-cli", "--eval", script], capture_output=True, text=True, check=True
    )
    ids, count, found = grid.buses.id.tolist(), len(grid.buses), []
    for line in done.stdout.splitlines():
        _, is_solved, *words = line.split()
        voltage_pu, angle_deg, loading = np.split(np.array(words, float), [count, 2 * count])
        solution = Solution(
            dict(zip(ids, voltage_pu, strict=True)),
            dict(zip(ids, angle_deg, strict=True)),
            dict(zip(grid.branches.source_id, loading, strict=True)),
        )
        found.append(solution if is_solved == "1" else None)
    return found
