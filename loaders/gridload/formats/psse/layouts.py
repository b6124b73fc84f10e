"""The order of the sections and fields in each RAW revision, under the names that RAWX uses."""

OLDEST, NEWEST = 29, 35

_LATER_RATINGS = "_ " * 9


def sections(revision: int) -> list[str]:
    """The sections of a file, in order."""
    first_revision = {"fixshunt": 31, "sysswd": 34, "gne": 32, "indmach": 33, "sub": 34}
    network = "bus load fixshunt generator acline sysswd transformer area twotermdc vscdc"
    others = "impcor ntermdc msline zone iatrans owner facts"
    rest = f"swshunt {others}" if revision <= 30 else f"{others} swshunt gne indmach sub"
    return [name for name in f"{network} {rest}".split() if revision >= first_revision.get(name, 0)]


def first_line(section: str, revision: int) -> str:
    """The fields of a record's first line. "_" is one that is not needed."""
    by_revision = _FIRST_LINES.get(section, {OLDEST: ""})
    return by_revision[max(first for first in by_revision if first <= revision)]


_FIRST_LINES = {
    "bus": {
        29: "ibus name baskv ide gl bl area zone vm va",
        31: "ibus name baskv ide area zone owner vm va nvhi nvlo",
    },
    "load": {
        29: "ibus loadid stat _ _ pl ql ip iq yp yq",
        34: "ibus loadid stat _ _ pl ql ip iq yp yq _ _ _ dgenp dgenq dgenm",
    },
    "fixshunt": {29: "ibus shntid stat gl bl"},
    "generator": {
        29: "ibus machid pg qg qt qb vs ireg _ _ _ _ _ _ stat _ pt pb",
        35: "ibus machid pg qg qt qb vs ireg _ _ _ _ _ _ _ stat _ pt pb",
    },
    "acline": {
        29: "ibus jbus ckt rpu xpu bpu rate1 rate2 rate3 gi bi gj bj stat",
        34: f"ibus jbus ckt rpu xpu bpu name rate1 rate2 rate3 {_LATER_RATINGS} gi bi gj bj stat",
    },
    "sysswd": {29: f"ibus jbus ckt xpu rate1 rate2 rate3 {_LATER_RATINGS} stat _ _ _ name"},
    "transformer": {29: "ibus jbus kbus ckt cw cz cm mag1 mag2 _ name stat"},
    "twotermdc": {29: "name mdc rdc setvl vschd _ rcomp"},
    "vscdc": {29: "name mdc rdc"},
    "ntermdc": {29: "name nconv ndcbs ndcln mdc vconv _ vconvn"},
    "facts": {29: "name ibus jbus mode"},
    "swshunt": {
        29: "ibus _ _ _ _ _ _ binit",
        32: "ibus _ _ stat _ _ _ _ _ binit",
        35: "ibus shntid _ _ stat _ _ _ _ _ _ binit",
    },
    "gne": {29: "name"},
    "indmach": {29: "ibus imid stat _ _ _ _ _ _ _ _ _ _ pset"},
    "sub": {29: "isub name lati long"},
}
# Early files of revision 29 have no RMPCT.
EARLY_SWITCHED_SHUNT = "ibus _ _ _ _ _ binit"
IMPEDANCES = "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar"
DC_CONVERTER = "ib _ _ _ _ _ _ _ _ _ _ _ setvl _ _ cnvcod"
SUBSTATION_NODE = "inode name ibus stat"
SUBSTATION_SWITCH = "inode jnode swdid name _ stat"


def winding(number: int, revision: int) -> str:
    """The line of one winding of a transformer."""
    ratings = "wdg#rate1 wdg#rate2 wdg#rate3 " + (_LATER_RATINGS if revision >= 34 else "")
    node = "_" if revision >= 35 else ""
    return f"windv# nomv# ang# {ratings} cod# _ {node} _ _ _ _ _ tab#".replace("#", str(number))


def line_converter(end: str) -> str:
    """The line of a rectifier ("r") or an inverter ("i")."""
    return f"ip{end} nb{end} _ anmn{end} _ xc{end}"


def source_converter(number: int) -> str:
    """The line of one converter of a VSC link."""
    return "ibus# type# mode# dcset# acset# aloss# bloss# minloss#".replace("#", str(number))


def terminal(kind: str) -> str:
    """A substation's terminal, which names as many far buses as its kind of element has."""
    far_buses = {"B": "jbus", "2": "jbus", "3": "jbus kbus"}.get(kind, "")
    return f"ibus inode type {far_buses} eqid"
