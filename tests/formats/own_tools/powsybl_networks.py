"""Seeded PowSyBl networks with every kind of element, and PowSyBl's own results."""

import numpy as np
import pandas as pd
import pypowsybl
from pypowsybl import loadflow

from tests.formats.own_tools.comparison import Solution, ring_with_chords

KV = [400.0] * 8 + [225.0] * 3 + [20.0]


def at(bus, side=""):
    return {f"voltage_level{side}_id": f"v{bus}", f"bus{side}_id": f"b{bus}"}


def random_network(seed):
    rng = np.random.default_rng(seed)
    network = pypowsybl.network.create_empty("random")
    network.create_substations(id="s")
    for bus, kv in enumerate(KV):
        level = {"substation_id": "s", "topology_kind": "BUS_BREAKER", "nominal_v": kv}
        network.create_voltage_levels(id=f"v{bus}", **level)
        network.create_buses(id=f"b{bus}", voltage_level_id=f"v{bus}")
    for add in (_add_lines, _add_transformers, _add_units, _add_loads, _add_hvdc):
        add(network, rng)
    return network


def _limit(network, element, side, amperes):
    limit = {"name": "permanent", "type": "CURRENT", "acceptable_duration": -1}
    network.create_loading_limits(element_id=element, side=side, value=amperes, **limit)


def _add_lines(network, rng):
    u = rng.uniform
    pairs = [*ring_with_chords(8, 3, rng), (8, 9), (9, 10), (10, 8), (1, 5), (2, 6)]
    for number, (start, end) in enumerate(pairs):
        values = {"r": u(0.5, 3), "x": u(8, 25)}
        values |= {
            f"{part}{side}": u(0, most)
            for part, most in (("g", 5e-6), ("b", 9e-5))
            for side in "12"
        }
        network.create_lines(id=f"l{number}", **at(start, 1), **at(end, 2), **values)
        amperes = u(600, 1500)
        for side in ("ONE", "TWO"):
            _limit(network, f"l{number}", side, amperes)
    network.update_lines(id=f"l{len(pairs) - 1}", connected1=False)
    network.update_lines(id=f"l{len(pairs) - 2}", connected2=False)
    for name, bus, key in (("out", 2, "X1"), ("half1", 3, "X2"), ("half2", 7, "X2")):
        values = {"r": u(0.5, 2), "x": u(8, 15), "g": u(0, 5e-6), "b": u(0, 9e-5)}
        values |= {"p0": u(-50, 50), "q0": u(-20, 20), "pairing_key": key}
        network.create_boundary_lines(id=name, **at(bus), **values)
    network.create_tie_lines(id="tie", boundary_line1_id="half1", boundary_line2_id="half2")
    network.create_buses(id="b4 other", voltage_level_id="v4")
    ends = {"bus1_id": "b4", "bus2_id": "b4 other"}
    network.create_switches(id="coupler", voltage_level_id="v4", kind="BREAKER", **ends)


def _add_transformers(network, rng):
    u = rng.uniform

    def steps(element, **own):
        changes = {name: u(-5, 5, 3) for name in "rxgb"}
        return pd.DataFrame(
            {"rho": u(0.97, 1.03, 3)} | changes | own, pd.Index([element] * 3, name="id")
        )

    def changer(element, **own):
        values = {"low_tap": 0, "tap": rng.integers(3), "regulating": False, "target_deadband": 0.0}
        return pd.DataFrame(values | own, pd.Index([element], name="id"))

    for number in range(3):
        values = {"r": u(0.1, 0.5), "x": u(10, 20), "g": u(0, 5e-6), "b": u(-5e-5, 0)}
        values |= {"rated_u1": u(390, 410), "rated_u2": u(222, 230)}
        ends = at(2 * number, 1) | at(8 + number, 2)
        network.create_2_windings_transformers(id=f"t{number}", **ends, **values)
        _limit(network, f"t{number}", "ONE", u(500, 700))
        _limit(network, f"t{number}", "TWO", u(900, 1200))
    network.create_ratio_tap_changers(changer("t0", oltc=False), steps("t0"))
    shifter = changer("t1", regulation_mode="CURRENT_LIMITER")
    network.create_phase_tap_changers(shifter, steps("t1", alpha=u(-3, 3, 3)))
    for number in range(2):
        values = {"rated_u0": u(380, 420)}
        for side, bus in zip("123", (5 + 2 * number, 9 + number, 11), strict=True):
            values |= at(bus, side) | {f"rated_u{side}": KV[bus] * u(0.98, 1.02)}
            values |= {f"r{side}": u(0.2, 1), f"x{side}": u(20, 50)}
            values |= {f"g{side}": u(0, 2e-6), f"b{side}": u(-2e-5, 0)}
        network.create_3_windings_transformers(id=f"w{number}", **values)


def _add_units(network, rng):
    u = rng.uniform
    for bus, holds in ((0, True), (3, True), (11, True), (6, False)):
        values = {"min_p": 0, "max_p": 900, "target_p": u(50, 120), "target_q": u(-9, 9)}
        values |= {"target_v": KV[bus] * u(1.01, 1.02), "voltage_regulator_on": holds}
        network.create_generators(id=f"g{bus}", **at(bus), **values)
    curve = {"p": [0.0, 200], "min_q": [-60.0, -20], "max_q": [80.0, 30]}
    network.create_curve_reactive_limits(id=["g3", "g3"], **curve)
    values = {"min_p": -50, "max_p": 50, "target_p": u(-30, 30), "target_q": u(-9, 9)}
    network.create_batteries(id="battery", **at(8), **values)
    for bus, mode in ((5, "VOLTAGE"), (10, "REACTIVE_POWER")):
        values = {"b_min": -0.01, "b_max": 0.01, "target_v": KV[bus] * 1.015, "target_q": u(-9, 9)}
        values |= {"regulation_mode": mode, "regulating": True}
        network.create_static_var_compensators(id=f"svc{bus}", **at(bus), **values)
    network.create_extensions("slackTerminal", voltage_level_id="v0", element_id="g0")


def _add_loads(network, rng):
    u = rng.uniform
    for bus in (1, 2, 6, 7, 8, 9, 10):
        network.create_loads(id=f"d{bus}", **at(bus), p0=u(30, 90), q0=u(0, 25))
    network.create_loads(id="d4", voltage_level_id="v4", bus_id="b4 other", p0=u(30, 90), q0=9)
    index = pd.Index(["bank"], name="id")
    bank = pd.DataFrame(at(9) | {"model_type": "LINEAR", "section_count": 2}, index)
    section = {"g_per_section": u(0, 1e-5), "b_per_section": u(0, 3e-4), "max_section_count": 3}
    network.create_shunt_compensators(bank, pd.DataFrame(section, index))


def _add_hvdc(network, rng):
    u = rng.uniform
    for side, (vsc_bus, lcc_bus) in enumerate(((1, 2), (7, 6)), 1):
        values = {"target_v": 400 * u(1.01, 1.02), "target_q": u(-9, 9), "loss_factor": u(0, 2)}
        values["voltage_regulator_on"] = side == 1
        network.create_vsc_converter_stations(id=f"vsc{side}", **at(vsc_bus), **values)
        values = {"power_factor": u(0.8, 0.95), "loss_factor": u(0, 2)}
        network.create_lcc_converter_stations(id=f"lcc{side}", **at(lcc_bus), **values)
    modes = ["SIDE_1_RECTIFIER_SIDE_2_INVERTER", "SIDE_1_INVERTER_SIDE_2_RECTIFIER"]
    for kind in ("vsc", "lcc"):
        values = {"r": u(1, 9), "nominal_v": 320, "max_p": 300, "target_p": u(20, 80)}
        values |= {f"converter_station{side}_id": f"{kind}{side}" for side in "12"}
        network.create_hvdc_lines(id=kind, converters_mode=rng.choice(modes), **values)


def solution(network, reactive_limits=False, shared=False):
    """None if PowSyBl finds none."""
    settings = loadflow.Parameters(
        distributed_slack=shared,
        use_reactive_limits=reactive_limits,
        voltage_init_mode=loadflow.VoltageInitMode.DC_VALUES,
        hvdc_ac_emulation=False,
        provider_parameters={
            "newtonRaphsonConvEpsPerEq": "1e-10",
            "slackBusPMaxMismatch": "1e-5",
            "useLoadModel": "true",
            "maxRealisticVoltage": "5",
        },
    )
    if loadflow.run_ac(network, settings)[0].status != loadflow.ComponentStatus.CONVERGED:
        return None
    buses = network.get_bus_breaker_view_buses()
    nominal_kv = network.get_voltage_levels().nominal_v[buses.voltage_level_id].to_numpy()
    branches, loading = network.get_branches(), {}
    for (element, side, kind, seconds, _), value in network.get_loading_limits().value.items():
        if element in branches.index and (kind, seconds) == ("CURRENT", -1):
            ends = ["i1" if side == "ONE" else "i2"]
            if branches.at[element, "type"] == "LINE":  # our one rating holds at both of its ends
                ends = ["i1", "i2"]
            share = branches.loc[element, ends].max() / value
            loading[element] = max(share, loading.get(element, 0))
    return Solution((buses.v_mag / nominal_kv).to_dict(), buses.v_angle.to_dict(), loading)


def solution_without(network, element, **options):
    """Without the buses that PowSyBl adds at the open ends."""
    buses = network.get_bus_breaker_view_buses().index
    network.clone_variant("InitialState", "outage")
    network.set_working_variant("outage")
    network.update_branches(id=element, connected1=False, connected2=False)
    try:
        found = solution(network, **options)
    finally:
        network.set_working_variant("InitialState")
    return found and found._replace(voltage_pu={bus: found.voltage_pu[bus] for bus in buses})
