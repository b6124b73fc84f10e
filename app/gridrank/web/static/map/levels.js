// Sorts a grid's elements into the steps of the colour scale.

import { SCORE_COLOURS, levelOf } from "../common/palette.js";

const UNSCORED = -1;

/** `rankings` is { branches, buses }, or null for a drawing without scores. */
export function levelsOf(grid, rankings) {
  const branches = graded(grid.branches.in_service, rankings?.branches, (row) => row.row - 1);
  const buses = graded(grid.buses.in_service, rankings?.buses, (row) =>
    grid.busIndex.get(String(row.bus)),
  );
  return {
    branches: branches.level,
    buses: buses.level,
    branchGroups: branches.groups,
    busGroups: buses.groups,
  };
}

function graded(inService, ranking, indexOf) {
  const level = new Int8Array(inService.length).fill(UNSCORED);
  const groups = { scored: SCORE_COLOURS.map(() => []), unscored: [], idle: [] };
  for (const row of ranking?.items ?? []) {
    if (row.score == null) continue;
    const index = indexOf(row);
    level[index] = levelOf(row.score, ranking.items[0].score);
    groups.scored[level[index]].push(index);
  }
  level.forEach((each, index) => {
    if (each === UNSCORED) groups[inService[index] ? "unscored" : "idle"].push(index);
  });
  return { level, groups };
}
