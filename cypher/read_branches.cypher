// The branches of $grid.

MATCH (one)-[branch:BRANCH {grid: $grid}]->(other) WHERE branch.row > 0
RETURN branch.row AS row, one.row AS from_row, other.row AS to_row, branch.circuit AS circuit,
  branch.name AS name, branch.in_service AS in_service, branch.x_pu AS x_pu,
  branch.rating_mva AS rating_mva, branch.flow_mw AS flow_mw, branch.corridor AS corridor,
  branch.share_hops AS share_hops, branch.share_flow AS share_flow,
  branch.share_reactance AS share_reactance;
