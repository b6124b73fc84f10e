"""`gridrank info`."""

import json
from typing import TYPE_CHECKING, Any

from gridload.spreadsheet import csv_text
from gridrank.cli import parameters
from gridrank.cli.case import takes_case_without_notes
from gridrank.cli.delivery import TABLE_ROWS, choose_format, write
from gridrank.cli.terminal import printable

if TYPE_CHECKING:
    from gridload.grid import Grid
    from gridrank.studies.stored_solution import StoredSolutionCheck

_LINES = {
    "Buses": "{buses} ({buses_in_service} in service, {star_buses} star buses, "
    "{buses_with_coordinates} with coordinates)",
    "Branches": "{branches} ({branches_in_service} in service{stranded}; {corridors} corridors)",
    "  of each kind": "{lines} lines, {transformers} transformers, {windings} windings, "
    "{switches} switches",
    "  in service": "{rated_branches} rated, {branches_with_reactance} with a reactance, "
    "{branches_with_flow} with a given flow",
    "Generators": "{generators} ({generators_in_service} in service)",
    "HVDC links": "{hvdc_links} ({hvdc_links_in_service} in service)",
    "Power": "{load_mw:.2f} MW of load, {generation_mw:.2f} MW of generation",
    "Voltages": "{voltages}",
    "Islands": "{islands}",
}


@takes_case_without_notes
def info(
    grid: "Grid", form: parameters.FormatOption = None, output: parameters.OutputOption = None
) -> None:
    """Show what was read: elements, islands, assumptions, and how a stored solution fits."""
    from gridload.summary import summarise
    from gridrank.studies.output import BOM
    from gridrank.studies.stored_solution import check_stored_solution

    summary, check = summarise(grid), check_stored_solution(grid)
    form = choose_format(form, output)
    if form == "json":
        summary["stored_solution"] = check.to_dict() if check else None
        text = json.dumps(summary, indent=2) + "\n"
    elif form in ("csv", "csv-bom"):
        del summary["island_details"]
        summary["stored_solution"] = check.verdict if check else ""
        text = (BOM if form == "csv-bom" else "") + csv_text([summary.keys(), summary.values()])
    else:
        text = _report(summary, check)
    write([text], output)


def _report(summary: dict[str, Any], check: "StoredSolutionCheck | None") -> str:
    from gridrank.cli.tables import table_text

    levels = ", ".join(f"{kv:g}" for kv in summary["voltage_levels_kv"])
    voltages = f"{levels} kV" if levels else "not given"
    idle = summary["branches_at_idle_buses"]
    stranded = f", but {idle} of them at a bus that is out" if idle else ""
    title = summary["name"] + (" (synthetic)" if summary["synthetic"] else "")
    origin = f"{summary['format']} format, " if summary["format"] else ""
    lines = [printable(f"{title}: {origin}base {summary['base_mva']:g} MVA"), ""]
    lines += [
        f"{name:16}{text.format(voltages=voltages, stranded=stranded, **summary)}"
        for name, text in _LINES.items()
    ]
    if len(islands := summary["island_details"]) > 1:
        lines += [
            "",
            table_text(
                list(islands[0]), [list(each.values()) for each in islands[:TABLE_ROWS]]
            ).rstrip(),
        ]
        if len(islands) > TABLE_ROWS:
            lines.append(f"{TABLE_ROWS} of {len(islands)} islands. --format json gives them all.")
    if check:
        lines += ["", printable(check.verdict)]
        if worst := check.worst_buses:
            lines += ["", table_text(worst[0]._fields, worst).rstrip()]
    if summary["notes"]:
        lines += ["", "Skipped or assumed:", *(f"- {printable(note)}" for note in summary["notes"])]
    return "\n".join(lines) + "\n"
