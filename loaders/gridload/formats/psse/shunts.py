"""PSS/E's fixed and switched shunts, and its FACTS devices."""

from gridload.elements import Branches, HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.psse.generators import Plants
from gridload.formats.psse.tables import Tables, bus_number, is_on, stored_voltage
from gridload.formats.records import Record

_LOCKED, _CONTINUOUS = 0, 2
_BYPASSED, _FIXED_IMPEDANCE = 2, 3
_SETS_POWER = (1, 5, 6)


def is_stepped(shunt: Record) -> bool:
    """True for a switched shunt that a control moves in steps."""
    return shunt.integer("modsw", 1) not in (_LOCKED, _CONTINUOUS)


def add_shunts(builder: GridBuilder, tables: Tables, plants: Plants) -> None:
    """A continuous shunt is an SVC, which acts at once. The others stay as they are."""
    for record in filter(is_on, [*tables["fixshunt"], *tables["swshunt"]]):
        if record.integer("modsw", 1) == _CONTINUOUS and any(limits := _range_mvar(record)):
            _add_svc(builder, record, limits, plants)
            continue
        builder.add_to_bus(
            bus_number(record),
            record.place,
            shunt_mw=record.number("gl", 0.0),
            shunt_mvar=record.number("bl", 0.0) + record.number("binit", 0.0),
        )


def _range_mvar(shunt: Record) -> tuple[float, float]:
    """With every reactor in, and with every capacitor, at 1 pu."""
    blocks = []
    for block in range(1, 9):
        if not (mvar := shunt.number(f"n{block}", 0.0) * shunt.number(f"b{block}", 0.0)):
            break
        blocks.append(mvar * (shunt.number(f"s{block}", 1.0) != 0))
    return sum(min(mvar, 0) for mvar in blocks), sum(max(mvar, 0) for mvar in blocks)


def _add_svc(
    builder: GridBuilder, record: Record, limits_mvar: tuple[float, float], plants: Plants
) -> None:
    bus = bus_number(record)
    far_bus = plants.far_bus(record, "swreg", bus)
    own_id = record.text("shntid", "1")
    svc = builder.add_svc(
        record.place,
        limits_mvar,
        record.number("binit", 0.0),
        (record.number("vswlo", 1.0), record.number("vswhi", 1.0)),
        bus=bus,
        regulated_bus=far_bus,
        id=f"SVC{own_id}",
        source_id=f"B{bus}-SwSH{own_id}",
    )
    svc["voltage_pu"] = plants.set_point(far_bus or bus, svc["voltage_pu"])


def add_facts(builder: GridBuilder, tables: Tables, plants: Plants, notes: Notes) -> None:
    """A shunt element is a compensator. A series element is a branch, or a link of set power."""
    for record in tables["facts"]:
        if not (mode := record.integer("mode", 1)):
            continue
        bus, name = bus_number(record), record.text("name")
        # The limit is a current, given in MVA at 1 pu.
        if most_mvar := record.number("shmx", 9999.0) * abs(stored_voltage(builder, bus, record)):
            plants.add_compensator(
                record,
                bus,
                plants.far_bus(record, "fcreg", bus),
                id=name,
                name=name,
                min_mvar=-most_mvar,
                max_mvar=most_mvar,
                voltage_pu=record.positive("vset", 1.0),
                source_id=f"FactsDevice-{name}",
            )
        if record.integer("jbus", 0):
            _add_series_element(builder, record, mode, notes)


def _add_series_element(builder: GridBuilder, record: Record, mode: int, notes: Notes) -> None:
    start, end, name = bus_number(record), bus_number(record, "jbus"), record.text("name")
    common = {"from_bus": start, "to_bus": end, "name": name}
    if mode == _BYPASSED:
        builder.add(Branches, record.place, **common, circuit=name, kind="switch", x_pu=0.0)
    elif mode == _FIXED_IMPEDANCE:
        r_pu, x_pu = record.number("set1", 0.0), record.number("set2", 0.0)
        builder.add(Branches, record.place, **common, circuit=name, r_pu=r_pu, x_pu=x_pu)
    elif mode in _SETS_POWER:
        arriving = complex(record.number("pdes", 0.0), record.number("qdes", 0.0))
        # One current runs through both ends.
        ratio = stored_voltage(builder, start, record) / stored_voltage(builder, end, record)
        builder.add(
            HvdcLinks,
            record.place,
            **common,
            sent_mw=arriving.real,
            delivered_mw=arriving.real,
            from_mvar=-(arriving * ratio).imag,
            to_mvar=arriving.imag,
        )
        notes.tally("Series FACTS devices keep their set MW and Mvar, as HVDC links do", name)
    else:
        notes.tally("Series FACTS devices of constant voltage were left out of the grid", name)
