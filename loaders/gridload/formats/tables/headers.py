"""The spellings by which a table and its columns are recognised."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from gridload.errors import OptionError

Role = Literal["branches", "buses", "generators", "loads", "shunts", "hvdc_links", "grid"]

IMPEDANCES = ("x", "r", "b", "halfb", "g")

_STATUS = "status service active closed online enabled stat st inuse 状态 投运状态 运行状态"
_ENDS = {
    "from_bus": "from fbus bus0 busfrom fromnode nodefrom frombusnumber frombusid frombusno fromid "
    "fromnumber busnumfrom source src start startbus sendingbus sendingend hvbus i ibus busi "
    "fromstation fromsubstation 首端 首端母线 首端节点 起点 起始母线 起始节点",
    "to_bus": "to tbus bus1 busto tonode nodeto tobusnumber tobusid tobusno toid tonumber busnumto "
    "target dst end endbus receivingbus receivingend lvbus j jbus busj tostation tosubstation "
    "末端 末端母线 末端节点 终点 终止母线 终止节点",
}
_BUS = "bus busid busi busnumber busnum busno node nodeid 母线 节点 母线编号 节点编号"
_KV = "kv vn vnom vnkv nominalkv nomkv voltagekv voltagelevel voltagelevelkv basevoltage 电压等级"
_LOAD_MW = "pd pdmw mwload load pload ploadmw demand demandmw pl 负荷 有功负荷"
_LOAD_MVAR = "qd qdmvar mvarload qload qloadmvar ql 无功负荷"


def _with_units(column: str, stems: str, units: Mapping[str, str]) -> dict[str, str]:
    """`x` has no stated unit, while `x_pu`, `x_ohm` and `x_percent` do."""
    return {column: stems} | {
        f"{column}_{unit}": " ".join(stem + end for stem in stems.split() for end in ends.split())
        for unit, ends in units.items()
    }


def _own_names(columns: str) -> dict[str, str]:
    return dict.fromkeys(columns.split(), "")


_IMPEDANCE_UNITS = {"pu": "pu perunit 标幺值", "ohm": "ohm ohms ω 欧姆", "percent": "percent pct"}
_ADMITTANCE_UNITS = {
    "pu": "pu perunit 标幺值",
    "percent": "percent pct",
    "s": "s siemens mho",
    "ms": "ms millisiemens",
    "us": "us μs microsiemens micromho",
}
_CHARGING = "b brb bc bch bsh charging chargingb linecharging susceptance 电纳"
_HALF_CHARGING = " ".join(f"{name}half half{name}" for name in [*_CHARGING.split(), "y", "ysh"])
_CURRENT = "rating rate ratea limit imax maxi current ratedcurrent maxcurrent currentlimit ampacity"
_SHARES = (
    "load_mw_current_share load_mw_impedance_share load_mvar_current_share "
    "load_mvar_impedance_share"
)
_LIMITS = {
    "min_mw": "pmin pminmw minpmw",
    "max_mw": "pmax pmaxmw maxpmw",
    "min_mvar": "qmin qminmvar minqmvar",
    "max_mvar": "qmax qmaxmvar maxqmvar",
}
_SET_POINT = "vg vs vset vsp vspec vsched vsetpoint setpoint voltagesetpoint"
_UNIT_ENDINGS = {
    "mw": ("mw",),
    "mvar": ("mvar",),
    "mva": ("mva", "mw"),
    "kv": ("kv",),
    "pu": ("pu",),
    "deg": ("deg", "degree", "degrees"),
}

# A column is known by its own name, and by these spellings once `simplified`.
_SPELLINGS: dict[Role, dict[str, str]] = {
    "branches": {
        **_ENDS,
        **_with_units("x", "x brx reactance linex xseries 电抗", _IMPEDANCE_UNITS),
        **_with_units("r", "r brr resistance liner rseries 电阻", _IMPEDANCE_UNITS),
        **_with_units("b", _CHARGING, _ADMITTANCE_UNITS),
        **_with_units("halfb", _HALF_CHARGING, _ADMITTANCE_UNITS),
        **_with_units("g", "g gsh conductance 电导", _ADMITTANCE_UNITS),
        "circuit": "ckt circuitid cktid linecircuit circuitno 回路 回路号",
        "name": "uid branchname linename label 名称 线路名称 支路名称",
        "kind": "type branchtype branchdevicetype 类型",
        "in_service": f"brstatus linestatus branchstatus {_STATUS}",
        "out_of_service": "outaged",
        "tap_ratio": "tap ratio trratio turnsratio 变比",
        "shift_deg": "shift angle angledeg phaseshift phaseshiftdeg",
        "rating_mva": "rating ratingmw rate ratea rate1 rateamva ratinga contrating snom limit "
        "limitmva limitmw limmvaa capacity capacitymva capacitymw mva mvarating normalrating "
        "thermallimit 容量 额定容量",
        "rating_b_mva": "rateb rate2 ratebmva ratingb lterating limmvab emergencyrating",
        "rating_c_mva": "ratec rate3 ratecmva ratingc sterating limmvac",
        "flow_mw": "flow pf pfmw mw p pmw p0 pfrom pfrommw mwfrom mwflow powerflow 有功 潮流",
        "base_kv": _KV,
        "rating_ka": " ".join(f"{name}ka" for name in _CURRENT.split()),
        "rating_amperes": "ampacity amps imaxa "
        + " ".join(f"{name}amps" for name in _CURRENT.split()),
        "from_g_pu": "gi gfrom gfr fromg",
        "from_b_pu": "bi bfrom bfr fromb",
        "to_g_pu": "gj gto tog",
        "to_b_pu": "bj bto tob",
        **_own_names("source_id rated_in_amperes multi_section_line min_shift_deg max_shift_deg"),
    },
    "buses": {
        "id": f"{_BUS} number num no i idx 编号",
        "name": "busname nodename label station substation 名称 母线名称 节点名称 站名",
        "in_service": _STATUS,
        "type": "bustype ide 类型 节点类型",
        "is_slack": "slack ref swing reference",
        "is_star": "",
        "base_kv": f"baskv {_KV}",
        "area": "busarea areanum region 区域",
        "zone": "buszone zonenum",
        "load_mw": _LOAD_MW,
        "load_mvar": _LOAD_MVAR,
        "generation_mw": "pg pgmw genmw pgen pgenmw generation mwgen 发电",
        "generation_mvar": "qg genmvar qgen mvargen",
        **_LIMITS,
        "set_voltage_pu": _SET_POINT,
        "shunt_mw": "gs mwshuntg",
        "shunt_mvar": "bs mvarshuntb",
        "voltage_pu": "vm vmag puvolt vpu voltagemagnitude",
        "angle_deg": "va vadeg vadegree vangle angle",
        "min_voltage_pu": "vmin minvmpu nvlo",
        "max_voltage_pu": "vmax maxvmpu nvhi",
        "longitude_deg": "longitude lon lng long 经度",
        "latitude_deg": "latitude lat 纬度",
        **_own_names(_SHARES),
        "emergency_min_voltage_pu": "evlo emergencyvmin",
        "emergency_max_voltage_pu": "evhi emergencyvmax",
    },
    "generators": {
        "bus": f"genbus {_BUS}",
        "id": "genid unit unitid machineid",
        "name": "genuid uid genname label 名称",
        "in_service": f"genstatus {_STATUS}",
        "output_mw": "pg pgmw p pmw mw mwinj genmw pgen pset output dispatch 有功 出力 有功出力",
        "output_mvar": "qg qgmvar q qmvar mvar mvarinj genmvar qgen qset 无功",
        **_LIMITS,
        "max_mw": f"{_LIMITS['max_mw']} pnom capacity capacitymw",
        "holds_voltage": "avr",
        "voltage_pu": f"{_SET_POINT} vmpu",
        "regulated_bus": "ireg regbus remotebus controlledbus",
        "source_id": "",
    },
    "loads": {
        "bus": f"loadbus {_BUS}",
        "in_service": _STATUS,
        "load_mw": f"p pmw mw pset 有功 {_LOAD_MW}",
        "load_mvar": f"q qmvar mvar qset 无功 {_LOAD_MVAR}",
        **_own_names(_SHARES),
    },
    # A column called Mvar would not say whether a capacitor is positive.
    "shunts": {"bus": _BUS, "in_service": _STATUS, "shunt_mw": "gs gl", "shunt_mvar": "bs bl"},
    "hvdc_links": {
        **_ENDS,
        "name": "uid label 名称",
        "in_service": f"brstatus {_STATUS}",
        "sent_mw": "pf p pmw mw mwload pset flowmw",
        "delivered_mw": "pt",
        "from_mvar": "qf",
        "to_mvar": "qt",
        **_own_names("from_holds_voltage from_voltage_pu from_min_mvar from_max_mvar"),
        **_own_names("to_holds_voltage to_voltage_pu to_min_mvar to_max_mvar source_id"),
        **{name: _LIMITS[name] for name in ("min_mw", "max_mw")},
    },
    "grid": {"name": "", "base_mva": "sbase", "source_format": "", "synthetic": ""},
}
REQUIRED: dict[Role, tuple[str, ...]] = {
    "branches": ("from_bus", "to_bus"),
    "buses": ("id",),
    "generators": ("bus",),
    "loads": ("bus", "load_mw"),
    "shunts": ("bus", "shunt_mvar"),
    "hvdc_links": ("from_bus", "to_bus"),
    "grid": ("base_mva",),
}
# In this order, because "dc_branch" holds "branch" too.
_TITLES: dict[Role, str] = {
    "hvdc_links": r"hvdc|dc ?(lines?|links?|branch(es)?)|直流\w*",
    "branches": r"branch(es)?|lines?|edges?|circuits?|transformers?|trafos?|xfmrs?"
    r"|支路|线路|变压器",
    "generators": r"gens?|generators?|generation|machines?|发电机|机组",
    "loads": r"loads?|demands?|负荷",
    "buses": r"bus|bus+es|busbars?|nodes?|母线|节点",
    "shunts": r"^(fixed )?shunts?$",
    "grid": r"^grid$",
}
_HALF = re.compile(r"(?<![0-9])1 ?[/\u2044] ?2|/ ?2(?![0-9])|(?<![0-9])0[.,]5")
_AMPERES = re.compile(r"[(\[]a[)\]]")


def simplified(header: object) -> str:
    """A header without case, spaces and punctuation: "X (%)" becomes "xpercent".

    Punctuation that changes the meaning becomes a word: "B/2" is "bhalf", and "(A)" is "amps".
    """
    text = unicodedata.normalize("NFKC", str(header)[:200]).casefold().replace("%", "percent")
    return "".join(filter(str.isalnum, _AMPERES.sub("amps", _HALF.sub("half", text))))


class Title(NamedTuple):
    """What a name says. "lines" and "lines_old" have one word, and only the first is exact."""

    role: Role
    word: str
    is_exact: bool


def read_title(name: str) -> Title | None:
    """What a file or a worksheet holds, going by its name."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+|(?<=\d)|(?=\d)", " ", name[:200]).lower()
    words = " ".join(words.split()).removesuffix("data").strip()
    for role, pattern in _TITLES.items():
        if found := re.search(rf"\b({pattern})\b", words):
            return Title(role, found[0][:3], is_exact=found[0] == words)
    return None


def role_of_title(name: str) -> Role | None:
    """Only the role of `read_title`."""
    return title.role if (title := read_title(name)) else None


def _spellings(column: str, others: str) -> list[str]:
    """A header may end in the column's unit, as "Rate A (MVA)" does."""
    unit = column.rpartition("_")[2]
    units = (
        ("", *_UNIT_ENDINGS.get(unit, ())) if column.partition("_")[0] not in IMPEDANCES else ("",)
    )
    return [*(name + end for name in others.split() for end in units), simplified(column)]


_COLUMN_OF: dict[Role, dict[str, str]] = {
    role: {
        name: column for column, others in columns.items() for name in _spellings(column, others)
    }
    for role, columns in _SPELLINGS.items()
}


class Vocabulary:
    """The usual spellings, and the user's own, which come first."""

    def __init__(self, columns: Mapping[str, str] | None) -> None:
        self._own: dict[Role, dict[str, str]] = {role: {} for role in _SPELLINGS}
        self.own_headers = {simplified(theirs): theirs for theirs in (columns or {}).values()}
        for ours, theirs in (columns or {}).items():
            table, _, name = ours.rpartition(".")
            roles = [role for role in _SPELLINGS if table in ("", role)]
            # A column's own name is meant before another table's spelling of something else.
            fitting = {role: name for role in roles if name in _SPELLINGS[role]} or {
                role: _COLUMN_OF[role][simplified(name)]
                for role in roles
                if simplified(name) in _COLUMN_OF[role]
            }
            if not fitting:
                known = ", ".join(_SPELLINGS[roles[0] if roles else "branches"])
                raise OptionError(f"there is no column {ours!r} to map. Some are: {known}")
            for role, column in fitting.items():
                self._own[role][simplified(theirs)] = column

    def candidates(self, role: Role, header: Sequence[object]) -> dict[str, list[int]]:
        """For each column that the header has, the positions with the best claim to be it."""
        names = [simplified(cell) for cell in header]
        usual = _COLUMN_OF[role]
        if "rateb" in names or "ratingb" in names:  # then "Rating (A)" is no current
            usual = usual | {
                name: "rating_mva" for name in ("rateamps", "ratingamps") if name in usual
            }
        if "bus1" in names and "bus2" in names and "bus0" not in names and "bus1" in usual:
            usual = usual | {"bus1": "from_bus", "bus2": "to_bus"}
        claims: dict[str, dict[int, list[int]]] = {}
        for position, name in enumerate(names):
            if column := self._own[role].get(name) or usual.get(name):
                strength = 2 if name in self._own[role] else int(name == simplified(column))
                claims.setdefault(column, {}).setdefault(strength, []).append(position)
        found = {column: by_strength[max(by_strength)] for column, by_strength in claims.items()}
        if role == "buses" and "id" not in found and "name" in found:
            found["id"] = found["name"]
        return found

    def knows(self, role: Role, header: str) -> bool:
        """True for a usual spelling."""
        return simplified(header) in _COLUMN_OF[role]

    def is_own(self, header: object) -> bool:
        """True for a header that the user mapped."""
        return simplified(header) in self.own_headers
