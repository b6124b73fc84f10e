"""Seeded pandapower nets with every kind of element, and pandapower's own results."""

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object

from tests.formats.own_tools.comparison import Solution, ring_with_chords

HIGH, MIDDLE, LOW = range(10), range(10, 14), range(14, 16)


def random_net(seed):
    rng = np.random.default_rng(seed)
    net = pp.create_empty_network(sn_mva=rng.choice([1, 100]), f_hz=rng.choice([50, 60]))
    pp.create_buses(net, 16, [110] * len(HIGH) + [20] * len(MIDDLE) + [10] * len(LOW))
    for add in (_add_lines, _add_transformers, _add_units, _add_loads, _add_electronics):
        add(net, rng)
    return net


def _add_lines(net, rng):
    u = rng.uniform
    pairs = [*ring_with_chords(9, 4, rng), (10, 11), (11, 12), (12, 13), (13, 10), (14, 15)]
    for start, end in [*pairs, (2, 6), (3, 7), (9, 4)]:
        pp.create_line_from_parameters(
            net,
            start,
            end,
            length_km=u(5, 30) if start in HIGH else u(0.5, 2),
            r_ohm_per_km=u(0.05, 0.2),
            x_ohm_per_km=u(0.2, 0.4),
            c_nf_per_km=u(8, 25),
            g_us_per_km=u(0, 2),
            max_i_ka=u(0.4, 0.8),
            df=u(0.8, 1),
            parallel=rng.choice([1, 1, 2, 3]),
            max_loading_percent=rng.choice([70, 100]),
        )
    pp.create_switch(net, rng.choice([2, 6]), len(pairs), "l", closed=False)
    net.line.loc[len(pairs) + 1, "in_service"] = False
    pp.create_switch(net, 8, 9, "b")
    pp.create_switch(net, 10, 12, "b", z_ohm=u(0.5, 2))
    pp.create_switch(net, 0, 5, "b", closed=False)
    shunts = {name: u(0, 0.02) for name in ("gf_pu", "bf_pu", "gt_pu", "bt_pu")}
    pp.create_impedance(net, 1, 5, u(0, 0.02), u(0.05, 0.1), 80, **shunts)


def _add_transformers(net, rng):
    u = rng.uniform

    def tap(side, kind="Ratio"):
        step = {"tap_step_percent": u(0.5, 1.5), "tap_step_degree": u(0, 60)}
        step = {"tap_step_degree": u(0.2, 0.6)} if kind == "Ideal" else step
        position = rng.choice([-3, -1, 2])
        return dict(tap_side=side, tap_changer_type=kind, tap_neutral=0, tap_pos=position, **step)

    taps = [tap("hv"), tap("lv", "Symmetrical"), tap("lv", "Ideal"), tap("hv"), tap("hv")]
    for at, changer in enumerate(taps):
        pp.create_transformer_from_parameters(
            net,
            *(HIGH[2 * at], MIDDLE[at % 4], u(25, 63), u(108, 115), u(20, 21)),
            *(u(0.2, 0.5), u(10, 16), u(10, 40), u(0.2, 0.6)),
            shift_degree=150,
            parallel=1 + (at == 1),
            df=u(0.8, 1),
            **changer,
        )
    net.trafo["leakage_resistance_ratio_hv"] = u(0.3, 0.7, len(taps))
    net.trafo["leakage_reactance_ratio_hv"] = u(0.3, 0.7, len(taps))
    pp.create_switch(net, rng.choice([8, 10]), 4, "t", closed=False)
    net.trafo.loc[3, ["tap_dependency_table", "id_characteristic_table"]] = True, 0
    step = {"id_characteristic": 0, "step": net.trafo.tap_pos[3], "angle_deg": u(-1, 1)}
    step |= {"voltage_ratio": u(0.97, 1.03), "vk_percent": u(10, 16), "vkr_percent": 0.3}
    net["trafo_characteristic_table"] = pd.DataFrame([step])
    for at in range(3):
        pp.create_transformer3w_from_parameters(
            net,
            *(HIGH[1 + 2 * at], MIDDLE[at], LOW[at % 2], u(108, 115), u(20, 21), u(10, 10.5)),
            *(63, 40, 25, u(10, 12), u(9, 10), u(10, 12), 0.3, 0.3, 0.3, u(20, 40), u(0.3, 0.9)),
            shift_mv_degree=150,
            shift_lv_degree=30,
            tap_at_star_point=bool(rng.integers(2)),
            **tap(rng.choice(["hv", "mv", "lv"])),
        )
    net.trafo3w["loss_side"] = rng.choice(["hv", "mv", "lv"], 3)
    pp.create_switch(net, rng.choice([5, 12, 14]), 2, "t3", closed=False)


def _add_units(net, rng):
    u = rng.uniform
    pp.create_ext_grid(net, 0, u(1.01, 1.03), u(-5, 5))
    pp.create_gen(net, 3, u(20, 40), u(1.01, 1.02), scaling=u(0.5, 1), min_q_mvar=-5, max_q_mvar=9)
    pp.create_gen(net, 6, u(20, 40), u(1.01, 1.02), id_q_capability_characteristic=0)
    pp.create_gen(net, 4, 99, in_service=False)
    curve = {"p_mw": [0.0, 25, 50], "q_min_mvar": [-30.0, -20, -5], "q_max_mvar": [40.0, 25, 5]}
    net["q_capability_curve_table"] = pd.DataFrame({"id_q_capability_curve": 0} | curve)
    net.gen["curve_style"] = "straightLineYValues"
    create_q_capability_characteristics_object(net)
    pp.create_sgen(net, 11, u(1, 8), u(-1, 1), scaling=u(0.5, 1))
    pp.create_asymmetric_sgen(net, 15, *u(0, 0.5, 6), scaling=u(0.5, 1))


def _add_loads(net, rng):
    u = rng.uniform
    for bus in (1, 4, 5, 7, 9, 10, 11, 12, 14):
        pp.create_load(net, bus, u(8, 25) if bus in HIGH else u(3, 10), u(0, 4), scaling=u(0.8, 1))
    # pandapower applies a load's shares to all else at its bus, so this one is alone.
    shares = {f"const_{kind}_{of}_percent": u(0, 50) for kind in "zi" for of in "pq"}
    pp.create_load(net, 13, u(5, 10), u(1, 4), **shares)
    pp.create_asymmetric_load(net, 15, *u(0, 1, 6))
    pp.create_storage(net, 12, u(-2, 2), 10, q_mvar=u(-1, 1), scaling=u(0.5, 1))
    pp.create_motor(net, 14, u(1, 2), u(0.8, 0.9), efficiency_percent=90, loading_percent=80)
    pp.create_ward(net, 5, *u(0, 3, 4))
    pp.create_xward(net, 7, *u(0, 3, 4), u(0, 3), u(20, 40), u(1, 1.03))
    pp.create_shunt(net, 4, u(-3, 3), u(0, 0.2), vn_kv=115, step=2, max_step=3)
    pp.create_shunt(net, 11, 1, step=2, max_step=2, step_dependency_table=True)
    net.shunt.loc[1, "id_characteristic_table"] = 0
    steps = {"step": [1, 2], "q_mvar": u(-3, 0, 2), "p_mw": u(0, 0.1, 2)}
    net["shunt_characteristic_table"] = pd.DataFrame({"id_characteristic": 0} | steps)


def _add_electronics(net, rng):
    u = rng.uniform
    limits = {
        f"{edge}_q_{end}_mvar": q
        for edge, q in (("min", -20), ("max", 20))
        for end in ("from", "to")
    }
    pp.create_dcline(net, 1, 5, u(-15, 15), u(0, 2), u(0, 0.5), *u(1.01, 1.02, 2), **limits)


def facts_net(seed):
    """Apart from the rest, since pandapower solves these devices only in a plain net."""
    rng = np.random.default_rng(seed)
    u = rng.uniform
    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 6, 110)
    pp.create_ext_grid(net, 0)
    for start, end in ring_with_chords(6, 2, rng):
        pp.create_line(net, start, end, u(20, 40), "149-AL1/24-ST1A 110.0")
    pp.create_loads(net, range(1, 6), u(5, 20, 5), u(0, 5, 5))
    pp.create_svc(net, 2, 60, -120, u(0.99, 1.01), 130)
    pp.create_svc(net, 3, 200, -400, 1, u(100, 160), controllable=False)
    pp.create_ssc(net, 4, 0, 5, u(0.99, 1.01))
    pp.create_tcsc(net, 1, 5, 10, -100, 0, u(95, 110), controllable=False)
    return net


def solution(net, **options):
    pp.runpp(net, numba=False, tolerance_mva=1e-7, max_iteration=30, **options)
    loading = {}
    for table in ("line", "trafo", "trafo3w"):
        allowed = net[table].get("max_loading_percent", pd.Series(100.0, net[table].index))
        shares = net[f"res_{table}"].loading_percent / allowed.fillna(100)
        loading |= {f"{table} {index}": share for index, share in shares.items()}
    return Solution(net.res_bus.vm_pu.to_dict(), net.res_bus.va_degree.to_dict(), loading)


def has_unit_stuck_at_a_limit(net):
    """pandapower never lets a unit come back off a limit, though its voltage may ask for that."""
    off_pu = [(net.res_gen.vm_pu - net.gen.vm_pu)[net.gen.in_service]]
    given_mvar = [net.res_gen.q_mvar[net.gen.in_service]]
    for end in ("from", "to"):
        off_pu.append(net.res_dcline[f"vm_{end}_pu"] - net.dcline[f"vm_{end}_pu"])
        given_mvar.append(-net.res_dcline[f"q_{end}_mvar"])
    # In these nets, upper limits are positive and lower ones negative.
    return (np.concatenate(off_pu) * np.concatenate(given_mvar) > 1e-6).any()


def solution_without(net, source_id, **options):
    """With one circuit of this line or transformer open."""
    table, index = source_id.split()
    column = "parallel" if net[table].at[int(index), "parallel"] > 1 else "in_service"
    before = net[table].at[int(index), column]
    net[table].at[int(index), column] = before - 1 if column == "parallel" else False
    try:
        return solution(net, **options)
    finally:
        net[table].at[int(index), column] = before
