"""One small grid, written in each RAW revision."""

_BUSES = [
    (1, "NORTH, A/1", 230.0, 3),
    (2, "WEST", 230.0, 2),
    (3, "CENTRE", 230.0, 1),
    (4, "TOWN", 115.0, 1),
    (5, "MILL", 13.8, 1),
]
_LINES = [
    (1, 2, "A ", 0.08, 1),
    (1, -3, "1 ", 0.1, 1),
    (2, 3, "1 ", 0.12, 1),
    (2, 3, "2 ", 0.12, 0),
]


def raw_text(revision, heading=None, three_winding_status=1, **more):
    """The file. `more` gives the lines of sections that are otherwise empty."""
    ratings = "120.0,130.0,140.0" + ",0.0" * 9 * (revision >= 34)
    name = "'Coast'," * (revision >= 34)

    def winding(ratio, shift=0.0):
        node = "0," * (revision >= 35)
        return f"{ratio},0.0,{shift},{ratings},0,0,{node}1.1,0.9,1.1,0.9,33,0,0.0,0.0"

    def bus(number, label, kv, kind):
        if revision <= 30:
            return f"{number},'{label}',{kv},{kind},0.0,{15.0 * (number == 3)},1,1,1.04,-2.0,1"
        limits = ",1.1,0.9,1.1,0.9" * (revision >= 33)
        return f"{number},'{label}',{kv},{kind},1,1,1,1.04,-2.0{limits}"

    def generator(number, unit, mw, status):
        node = "0," * (revision >= 35)
        machine = f"100.0,0.0,1.0,0.0,0.0,1.0,{status},100.0,300.0,0.0"
        return f"{number},'{unit}',{mw},5.0,99.0,-99.0,1.02,0,{node}{machine}"

    switched_shunt = {
        29: "4,0,1.05,0.95,0,' ',7.0,1,7.0",
        30: "4,0,1.05,0.95,0,100.0,' ',7.0,1,7.0",
        31: "4,0,1.05,0.95,0,100.0,' ',7.0,1,7.0",
        35: "4,'1',0,0,1,1.05,0.95,0,0,100.0,' ',7.0,1,1,7.0",
    }.get(revision, "4,0,0,1,1.05,0.95,0,100.0,' ',7.0,1,7.0")
    content = {
        "bus": [bus(*each) for each in _BUSES],
        "load": [
            f"{at},'1 ',{on},1,1,{mw},10.0,0.0,0.0,0.0,0.0,1"
            for at, on, mw in ((3, 1, 90.0), (4, 1, 60.0), (5, 1, 20.0), (2, 0, 500.0))
        ],
        "fixed_shunt": ["3,'1 ',1,0.0,15.0"],
        "generator": [
            generator(1, "G1", 90, 1),
            generator(2, "W ", 80, 1),
            generator(2, "X ", 9, 0),
        ],
        "branch": [
            f"{start},{end},'{circuit}',0.01,{x},0.02,{name}{ratings},0.0,0.0,0.0,0.0,{status}"
            for start, end, circuit, x, status in _LINES
        ],
        "transformer": [
            "2,4,0,'1 ',1,2,1,0.0,0.0,2,'SHIFTER',1,1,1.0",
            "0,0.14,200.0",
            winding(1.02, 3.0),
            "0.99,0.0",
            f"3,4,5,'T ',1,1,1,0.0,0.0,2,'BANK',{three_winding_status},1,1.0",
            "0.0,0.1,100.0,0.0,0.2,100.0,0.0,0.24,100.0,1.0,0.0",
            *map(winding, (0.98, 1.0, 1.03)),
        ],
        "switched_shunt": [switched_shunt],
    } | more
    order = ["bus", "load", "fixed_shunt"][: 2 if revision <= 30 else 3]
    order += ["generator", "branch", "switching_device"][: 2 if revision < 34 else 3]
    order += ["transformer", "area", "two_terminal", "vsc"]
    rest = ["correction", "multi_terminal", "multi_section", "zone", "transfer", "owner", "facts"]
    order += ["switched_shunt", *rest] if revision <= 30 else [*rest, "switched_shunt"]
    order += ["gne", "induction", "substation"][: max(revision - 31, 0)]
    lines = [heading or f"0, 100.0, {revision}, 0, 0, 60.0 / a test", "A title", ""]
    if revision >= 34:
        lines += ["GENERAL, THRSHZ=0.0001", "0 / END OF SYSTEM-WIDE DATA", "@! I,'NAME'"]
    for section in order:
        lines += [*content.get(section, []), f"0 / end of {section}"]
    return "\n".join([*lines, "Q", ""])
