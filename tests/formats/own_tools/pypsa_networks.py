"""Seeded PyPSA networks with every kind of component, and PyPSA's own results."""

import numpy as np
import pypsa

from tests.formats.own_tools.comparison import Solution, ring_with_chords

LINE_TYPE, TRANSFORMER_TYPE = "Al/St 240/40 4-bundle 380.0", "160 MVA 380/110 kV"


def random_network(seed):
    rng = np.random.default_rng(seed)
    u = rng.uniform
    network = pypsa.Network(name="random")
    network.set_snapshots(range(2))

    def varying(low, high):
        return list(u(low, high, 2))

    for bus in range(11):
        kv = 380 if bus < 8 else 110
        network.add("Bus", f"b{bus}", v_nom=kv, v_mag_pu_set=varying(1.01, 1.03))
    _add_branches(network, rng)
    for bus, control in ((1, "PQ"), (0, "Slack"), (3, "PV"), (5, "Slack")):
        values = {"p_set": varying(50, 150), "q_set": u(-9, 9), "p_max_pu": varying(0.7, 1)}
        network.add("Generator", f"g{bus}", bus=f"b{bus}", control=control, p_nom=900, **values)
    network.add("Generator", "idle", bus="b2", p_set=99, active=False)
    network.add("StorageUnit", "pump", bus="b4", p_nom=50, p_set=u(-40, 40), control="PV")
    network.add("Store", "cell", bus="b9", p_set=u(-9, 9), q_set=u(-3, 3))
    for bus in (2, 4, 6, 7, 8, 9, 10):
        network.add("Load", f"d{bus}", bus=f"b{bus}", p_set=varying(30, 90), q_set=u(0, 20))
    network.add("ShuntImpedance", "bank", bus="b9", g=u(0, 1e-4), b=u(0, 1e-3))
    gains = {"efficiency": varying(0.5, 0.6), "efficiency2": u(0.2, 0.3)}
    network.add("Link", "cable", bus0="b1", bus1="b6", bus2="b8", p_set=varying(20, 60), **gains)
    rates = {"rate0": -u(1, 2), "rate1": u(0.5, 1)}
    network.add("Process", "plant", bus0="b2", bus1="b7", p_set=u(5, 20), **rates)
    return network


def _add_branches(network, rng):
    u = rng.uniform
    network.add("LineType", "own", r_per_length=0.04, x_per_length=0.3, c_per_length=11, f_nom=60)
    for at, (start, end) in enumerate([*ring_with_chords(8, 3, rng), (8, 9), (9, 10), (10, 8)]):
        values = {"r": u(0.5, 3), "x": u(8, 25), "b": u(0, 2e-4)}
        if at % 3 == 0 and start < 8:
            values = {"type": str(rng.choice([LINE_TYPE, "own"])), "length": u(30, 90)}
            values["num_parallel"] = rng.choice([1, 2, 3])
        values |= {"g": u(0, 5e-6), "s_nom": u(300, 900), "s_max_pu": list(u(0.7, 1, 2))}
        network.add("Line", f"l{at}", bus0=f"b{start}", bus1=f"b{end}", **values)
    for at, (model, side) in enumerate((("t", 0), ("t", 1), ("pi", 0), ("pi", 1))):
        network.add(
            "Transformer",
            f"t{at}",
            **{"bus0": f"b{2 * at}", "bus1": f"b{8 + at % 3}", "model": model, "tap_side": side},
            **{"r": u(0, 0.01), "x": u(0.1, 0.15), "g": u(0, 0.01), "b": u(-0.05, 0)},
            **{"s_nom": u(150, 300), "tap_ratio": u(0.96, 1.04), "phase_shift": u(-3, 3)},
        )
    typed = {"type": TRANSFORMER_TYPE, "tap_position": rng.integers(-2, 3), "num_parallel": 2}
    network.add("Transformer", "typed", bus0="b7", bus1="b10", **typed)


def solution(network):
    first = network.snapshots[0]
    assert network.pf(first, x_tol=1e-9).converged.all(axis=None)
    loading = {}
    for component, static, flows in (
        ("Line", network.lines, network.lines_t),
        ("Transformer", network.transformers, network.transformers_t),
    ):
        mva = np.maximum(*(np.hypot(flows[f"p{end}"], flows[f"q{end}"]).loc[first] for end in "01"))
        allowed = network.get_switchable_as_dense(component, "s_max_pu").loc[first]
        loading |= (mva / static.s_nom / allowed)[static.active].to_dict()
    buses = network.buses_t
    angle_deg = np.degrees(buses.v_ang.loc[first])
    return Solution(buses.v_mag_pu.loc[first].to_dict(), angle_deg.to_dict(), loading)


def solution_without(network, name):
    """With one circuit of this line open."""
    network = network.copy()
    lines = network.lines
    if (count := lines.at[name, "num_parallel"]) > 1:
        lines.at[name, "num_parallel"] = count - 1
        lines.loc[name, ["s_nom", "g"]] *= (count - 1) / count
    else:
        network.remove("Line", name)
    return solution(network)
