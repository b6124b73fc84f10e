"""pandapower's power electronics: SVC, STATCOM, TCSC, DC lines and the converters of DC grids."""

from math import pi, radians, sin

from gridload.elements import Branches, HvdcLinks
from gridload.formats.builder import GridBuilder
from gridload.formats.notes import Notes
from gridload.formats.pandapower.net import Net
from gridload.formats.records import Record

_CONVERTERS = ("vsc", "vsc_bipolar", "vsc_stacked", "b2b_vsc")


def add_facts_devices(builder: GridBuilder, net: Net, notes: Notes) -> None:
    """Those at one bus are compensators or shunts, and a TCSC is a branch."""
    for index, record in net.in_service("svc").items():
        _add_svc(builder, net, index, record)
    for index, record in net.in_service("ssc").items():
        _add_statcom(builder, net, index, record, notes)
    for index, record in net.tables["tcsc"].items():
        _add_tcsc(builder, net, index, record, notes)


def _drawn_siemens(record: Record, firing_deg: float) -> float:
    """The inductive susceptance of a capacitor beside a reactor that thyristors control."""
    angle = radians(firing_deg)
    conducting = (2 * (pi - angle) + sin(2 * angle)) / pi
    return conducting / record.positive("x_l_ohm") + 1 / record.number("x_cvar_ohm")


def _add_svc(builder: GridBuilder, net: Net, index: object, record: Record) -> None:
    bus = record.integer("bus")
    base_kv = builder.base_kv(bus, record.place)

    def given_mvar(field: str, default_deg: float | None = None) -> float:
        return -_drawn_siemens(record, record.number(field, default_deg)) * base_kv * base_kv

    if not record.flag("controllable", True):
        mvar = given_mvar("thyristor_firing_angle_degree")
        builder.add_to_bus(bus, record.place, shunt_mvar=mvar)
        return
    held_pu = record.positive("set_vm_pu")
    builder.add_compensator(
        record.place,
        bus=bus,
        name=record.text("name"),
        output_mvar=0.0 - net.result("svc", index, "q_mvar"),
        min_mvar=given_mvar("min_angle_degree", 90.0) * held_pu * held_pu,
        max_mvar=given_mvar("max_angle_degree", 180.0) * held_pu * held_pu,
        voltage_pu=held_pu,
        source_id=f"svc {index}",
    )


def _add_statcom(
    builder: GridBuilder, net: Net, index: object, record: Record, notes: Notes
) -> None:
    is_controlled = record.flag("controllable", True)
    if not is_controlled:
        notes.tally("STATCOMs without control give their saved Mvar, or none", f"ssc {index}")
    builder.add_compensator(
        record.place,
        bus=record.integer("bus"),
        name=record.text("name"),
        output_mvar=0.0 - net.result("ssc", index, "q_mvar"),
        holds_voltage=is_controlled,
        voltage_pu=record.positive("set_vm_pu", 1.0),
        source_id=f"ssc {index}",
    )


def _add_tcsc(builder: GridBuilder, net: Net, index: object, record: Record, notes: Notes) -> None:
    start, field = record.integer("from_bus"), "thyristor_firing_angle_degree"
    in_service, firing_deg = record.flag("in_service", True), record.number(field)
    if in_service and record.flag("controllable", True):
        firing_deg = net.result("tcsc", index, field, firing_deg)
        notes.tally("TCSCs keep their saved firing angle, and not their MW", f"tcsc {index}")
    base_ohm = builder.base_kv(start, record.place) ** 2 / net.base_mva
    builder.add(
        Branches,
        record.place,
        from_bus=start,
        to_bus=record.integer("to_bus"),
        name=record.text("name"),
        in_service=in_service,
        x_pu=1 / (_drawn_siemens(record, firing_deg) * base_ohm),
        flow_mw=net.result("tcsc", index, "p_from_mw"),
        source_id=f"tcsc {index}",
    )


def add_converters(builder: GridBuilder, net: Net, notes: Notes) -> None:
    """A `dcline` is an HVDC link. A DC grid is not solved, so its converters are fixed loads."""
    for index, record in net.tables["dcline"].items():
        _add_hvdc_link(builder, net, index, record)
    for table in _CONVERTERS:
        for index, record in net.in_service(table).items():
            mw, mvar = (net.result(table, index, name) for name in ("p_mw", "q_mvar"))
            builder.add_load(record.integer("bus"), record.place, complex(mw, mvar))
            notes.tally(
                "DC grids are not solved. Their converters draw their saved MW and Mvar, or none",
                f"{table} {index}",
            )


def _add_hvdc_link(builder: GridBuilder, net: Net, index: object, record: Record) -> None:
    power_mw = record.number("p_mw")
    loss_mw = abs(power_mw) * record.number("loss_percent", 0.0) / 100
    loss_mw += record.number("loss_mw", 0.0)
    most_mw = record.limit("max_p_mw")  # as in its OPF, a link keeps its direction
    range_mw = (0.0, most_mw) if power_mw > 0 else (-most_mw, 0.0)
    converters = {
        f"{end}_{column}": value
        for end in ("from", "to")
        for column, value in {
            "bus": record.integer(f"{end}_bus"),
            "mvar": 0.0 - net.result("dcline", index, f"q_{end}_mvar"),
            "holds_voltage": True,
            "voltage_pu": record.positive(f"vm_{end}_pu", 1.0),
            "min_mvar": record.limit(f"min_q_{end}_mvar"),
            "max_mvar": record.limit(f"max_q_{end}_mvar"),
        }.items()
    }
    builder.add(
        HvdcLinks,
        record.place,
        name=record.text("name"),
        in_service=record.flag("in_service", True),
        sent_mw=power_mw if power_mw > 0 else power_mw + loss_mw,
        delivered_mw=power_mw - loss_mw if power_mw > 0 else power_mw,
        source_id=f"dcline {index}",
        **converters,
        **(dict(zip(("min_mw", "max_mw"), range_mw, strict=True)) if most_mw > 0 else {}),
    )
