"""Single figures of a study."""

import gridrank


def voltages(grid, **options):
    return {each.bus: each.voltage_pu for each in gridrank.flow(grid, **options)}


def unit_mvar(grid):
    return [each.output_mvar for each in gridrank.flow(grid, "generators")]


def assessed(grid, outage, **options):
    [row] = gridrank.assess(grid, contingencies=[outage], **options)
    return row


def screened(grid, outage):
    [row] = gridrank.screen(grid, contingencies=[outage])
    return row
