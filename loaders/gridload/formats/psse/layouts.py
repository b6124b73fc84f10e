"""The order of the sections and fields in each RAW revision, under the names that RAWX uses."""

OLDEST, NEWEST = 29, 35

_LATER_RATINGS = "_ " * 9
_OWNERS = "_ " * 8
DUMMY_BUSES = [f"dum{number}" for number in range(1, 10)]
_BLOCKS = " ".join(f"n{block} b{block}" for block in range(1, 9))
_SWITCHED_BLOCKS = " ".join(f"s{block} n{block} b{block}" for block in range(1, 9))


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
        31: "ibus name baskv ide area zone owner vm va nvhi nvlo evhi evlo",
    },
    "load": {
        29: "ibus loadid stat _ _ pl ql ip iq yp yq",
        34: "ibus loadid stat _ _ pl ql ip iq yp yq _ _ _ dgenp dgenq dgenm",
    },
    "fixshunt": {29: "ibus shntid stat gl bl"},
    "generator": {
        29: f"ibus machid pg qg qt qb vs ireg _ _ _ rt xt _ stat rmpct pt pb {_OWNERS} wmod wpf",
        35: "ibus machid pg qg qt qb vs ireg _ _ _ _ rt xt _ stat rmpct pt pb _ "
        f"{_OWNERS} wmod wpf",
    },
    "acline": {
        29: "ibus jbus ckt rpu xpu bpu rate1 rate2 rate3 gi bi gj bj stat",
        34: f"ibus jbus ckt rpu xpu bpu name rate1 rate2 rate3 {_LATER_RATINGS} gi bi gj bj stat",
    },
    "sysswd": {29: f"ibus jbus ckt xpu rate1 rate2 rate3 {_LATER_RATINGS} stat _ _ _ name"},
    "transformer": {29: f"ibus jbus kbus ckt cw cz cm mag1 mag2 _ name stat {_OWNERS} _ zcod"},
    "twotermdc": {29: "name mdc rdc setvl vschd _ rcomp"},
    "vscdc": {29: "name mdc rdc"},
    "ntermdc": {29: "name nconv ndcbs ndcln mdc vconv _ vconvn"},
    "msline": {
        29: "ibus jbus mslid " + " ".join(DUMMY_BUSES),
        31: "ibus jbus mslid _ " + " ".join(DUMMY_BUSES),
    },
    "facts": {29: "name ibus jbus mode pdes qdes vset shmx _ _ _ _ _ _ _ _ set1 set2 _ fcreg"},
    "swshunt": {
        29: f"ibus modsw vswhi vswlo swreg _ _ binit {_BLOCKS}",
        32: f"ibus modsw _ stat vswhi vswlo swreg _ _ binit {_BLOCKS}",
        35: f"ibus shntid modsw _ stat vswhi vswlo swreg _ _ _ binit {_SWITCHED_BLOCKS}",
    },
    "gne": {29: "name"},
    "indmach": {
        29: "ibus imid stat _ _ _ _ _ _ _ mbase ratekv pcode pset _ _ _ _ _ ra xa xm r1 x1 r2 x2 x3"
    },
    "sub": {29: "isub name lati long"},
}
# Early files of revision 29 have no RMPCT.
EARLY_SWITCHED_SHUNT = f"ibus modsw vswhi vswlo swreg _ binit {_BLOCKS}"
IMPEDANCES = "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 vmstar anstar"
# The parts of a multi-terminal link: their table, the field that counts them, and their fields.
MULTI_TERMINAL_PARTS = (
    ("ntermdcconv", "nconv", "ib n angmx angmn rc xc ebas tr tap _ _ _ setvl _ _ cnvcod"),
    ("ntermdcbus", "ndcbs", "idc ib _ _ _ idc2"),
    ("ntermdclink", "ndcln", "idc jdc _ _ rdc"),
)
SUBSTATION_NODE = "inode name ibus stat"
SUBSTATION_SWITCH = "inode jnode swdid name _ stat"


def winding(number: int, revision: int) -> str:
    """The line of one winding of a transformer."""
    ratings = "wdg#rate1 wdg#rate2 wdg#rate3 " + (_LATER_RATINGS if revision >= 34 else "")
    node = "_" if revision >= 35 else ""
    names = f"windv# nomv# ang# {ratings} cod# _ {node} rma# rmi# _ _ _ tab#"
    return names.replace("#", str(number))


def line_converter(end: str, revision: int) -> str:
    """The line of a rectifier ("r") or an inverter ("i")."""
    node = "_" if revision >= 35 else ""
    return f"ip# nb# anmx# anmn# rc# xc# ebas# tr# tap# _ _ _ _ {node} _ _ _ xcap#".replace(
        "#", end
    )


def source_converter(number: int) -> str:
    """The line of one converter of a VSC link."""
    names = (
        "ibus# type# mode# dcset# acset# aloss# bloss# minloss# smax# imax# _ maxq# minq# vsreg#"
    )
    return names.replace("#", str(number))


def terminal(kind: str) -> str:
    """A substation's terminal, which names as many far buses as its kind of element has."""
    far_buses = {"B": "jbus", "2": "jbus", "3": "jbus kbus"}.get(kind, "")
    return f"ibus inode type {far_buses} eqid"
