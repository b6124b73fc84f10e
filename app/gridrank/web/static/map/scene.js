// The geometry of a grid on the screen: where things are, which are in sight, and what is hit.

const LANE_PX = 5;
const REACH_PX = 7;

export class Scene {
  constructor(grid) {
    this.grid = grid;
    this.x = new Float64Array(grid.buses.id.length);
    this.y = new Float64Array(grid.buses.id.length);
    this.lanes = lanesOf(grid);
  }

  /** Places every bus for this view of the camera. */
  project(view) {
    const { x, y } = this.grid.buses;
    this.view = view;
    this.busesInSight = 0;
    for (let bus = 0; bus < x.length; bus++) {
      this.x[bus] = view.left + view.scale * x[bus];
      this.y[bus] = view.top - view.scale * y[bus];
      this.busesInSight += this.showsBus(bus);
    }
    this.roomPx = Math.sqrt((view.width * view.height) / (this.busesInSight + 1));
  }

  showsBus(bus) {
    const [x, y] = [this.x[bus], this.y[bus]];
    return x > -10 && y > -10 && x < this.view.width + 10 && y < this.view.height + 10;
  }

  /** A branch's [x1, y1, x2, y2], or null if it is out of sight. Parallel ones lie side by side. */
  segment(branch) {
    const from = this.grid.branches.from_index[branch];
    const to = this.grid.branches.to_index[branch];
    const x1 = this.x[from],
      y1 = this.y[from],
      x2 = this.x[to],
      y2 = this.y[to];
    const { width, height } = this.view;
    if (Math.max(x1, x2) < 0 || Math.min(x1, x2) > width) return null;
    if (Math.max(y1, y2) < 0 || Math.min(y1, y2) > height) return null;
    if (!this.lanes[branch]) return [x1, y1, x2, y2];
    const shift = this.lanes[branch] * Math.min(LANE_PX / Math.hypot(x2 - x1, y2 - y1), 0.15);
    const [across, down] = [shift * (y1 - y2), shift * (x2 - x1)];
    return [x1 + across, y1 + down, x2 + across, y2 + down];
  }

  /** A branch's middle as [x, y], or null. */
  middle(branch) {
    const segment = this.segment(branch);
    return segment && [(segment[0] + segment[2]) / 2, (segment[1] + segment[3]) / 2];
  }

  /** The element at a point of the screen, or null. In a crowd, the boldest one wins. */
  hit(x, y, { buses, branches }) {
    let best = { distance: REACH_PX };
    const consider = (kind, index, distance) => {
      if (distance < best.distance) best = { kind, index, distance };
    };
    const busBonus = this.busesInSight < 1500 ? 5 : 0;
    for (let bus = 0; bus < this.x.length; bus++) {
      if (Math.abs(this.x[bus] - x) > 2 * REACH_PX) continue;
      const distance = Math.hypot(this.x[bus] - x, this.y[bus] - y);
      consider("bus", bus, distance - busBonus - 3.3 * buses.weight[bus]);
    }
    for (let branch = 0; branch < this.lanes.length; branch++) {
      const segment = this.segment(branch);
      if (segment)
        consider("branch", branch, distanceTo(segment, x, y) - 2.75 * branches.weight[branch]);
    }
    return best.kind ? this.grid[best.kind](best.index) : null;
  }
}

/** For each branch, how many lanes it lies to the side of its corridor's middle. */
function lanesOf({ buses, branches: { from_index, to_index } }) {
  const corridors = new Map();
  from_index.forEach((from, branch) => {
    const key =
      Math.min(from, to_index[branch]) * buses.id.length + Math.max(from, to_index[branch]);
    if (!corridors.has(key)) corridors.set(key, []);
    corridors.get(key).push(branch);
  });
  const lanes = new Float32Array(from_index.length);
  for (const circuits of corridors.values()) {
    circuits.forEach((branch, lane) => {
      lanes[branch] =
        (lane - (circuits.length - 1) / 2) * Math.sign(to_index[branch] - from_index[branch]);
    });
  }
  return lanes;
}

function distanceTo([x1, y1, x2, y2], x, y) {
  const [across, down] = [x2 - x1, y2 - y1];
  const share = ((x - x1) * across + (y - y1) * down) / (across * across + down * down || 1);
  const along = Math.max(0, Math.min(1, share));
  return Math.hypot(x1 + along * across - x, y1 + along * down - y);
}
