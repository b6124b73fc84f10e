"""The attributes of PyPSA's components that are read. Any of them may vary in time."""

import re

SEVERAL_SNAPSHOTS = "Of several snapshots, the first was read."

_ASSET = "active|build_year|lifetime"
_BRANCH = f"{_ASSET}|bus[01]|type|[rxgb]|s_nom|s_nom_opt|s_max_pu|num_parallel|p0"
_UNIT = f"{_ASSET}|bus|sign|[pq]|[pq]_set"
_SHIFTS = "phase_shift(_min|_max|_opt)?"
_SIZE = "p_nom|p_nom_opt|p_min_pu|p_max_pu"
_PORTS = rf"{_ASSET}|{_SIZE}|p_set|(bus|p|efficiency|rate)\d{{0,2}}"
ATTRIBUTES = {
    component: re.compile(names)
    for component, names in {
        "buses": "v_nom|x|y|carrier|country|v_mag_pu(_set|_min|_max)?|v_ang",
        "lines": f"{_BRANCH}|length",
        "transformers": f"{_BRANCH}|model|tap_ratio|tap_side|tap_position|{_SHIFTS}",
        "links": _PORTS,
        "processes": _PORTS,
        "generators": f"{_UNIT}|control|{_SIZE}",
        "storage_units": _UNIT,
        "stores": _UNIT,
        "loads": "active|bus|sign|[pq]_set",
        "shunt_impedances": "active|bus|g|b",
        "line_types": "f_nom|[rxc]_per_length",
        "transformer_types": "s_nom|vsc|vscr|pfe|i0|phase_shift|tap_side|tap_neutral|tap_step",
    }.items()
}
