// The buses of $grid.

MATCH (bus:Bus {grid: $grid}) WHERE bus.row > 0
RETURN bus.row AS row, bus.id AS id, bus.name AS name, bus.in_service AS in_service,
  bus.base_kv AS base_kv, bus.injection_mw AS injection_mw;
