// Marching squares on a mesh of rows by columns, whose nodes may lie anywhere.

// The region where `values` reach `level`. Returns its `loops`, to be filled by the even-odd rule,
// and the `segments` of the contour itself. Cells with a missing corner are left out.
function region(mesh, values, level) {
  const { rows, columns, x, y } = mesh;
  const nodes = rows * columns;
  const known = (node) => !Number.isNaN(values[node] + x[node] + y[node]);
  const whole = (row, column) => {
    const node = row * columns + column;
    return row >= 0 && column >= 0 && row < rows - 1 && column < columns - 1 &&
      known(node) && known(node + 1) && known(node + columns) && known(node + columns + 1);
  };

  // A point is a node, or the crossing on the side that runs along or down from one.
  const crossing = (a, b) => Math.min(a, b) + nodes * (Math.abs(a - b) === 1 ? 1 : 2);
  const position = (point) => {
    const a = point % nodes;
    if (point < nodes) return [x[a], y[a]];
    const b = a + (point < 2 * nodes ? 1 : columns);
    const share = (level - values[a]) / (values[b] - values[a]);
    const t = Number.isNaN(share) ? 0.5 : share;
    return [x[a] + t * (x[b] - x[a]), y[a] + t * (y[b] - y[a])];
  };

  const next = new Map();
  const link = (from, to) => next.has(from) ? next.get(from).push(to) : next.set(from, [to]);
  const segments = [];
  const beside = [[-1, 0], [0, 1], [1, 0], [0, -1]];
  for (let row = 0; row < rows - 1; row++) {
    for (let column = 0; column < columns - 1; column++) {
      const first = row * columns + column;
      const corners = [first, first + 1, first + columns + 1, first + columns];
      const inside = corners.map((node) => values[node] >= level);
      if (!inside.includes(true) || !whole(row, column)) continue;
      for (let side = 0; side < 4; side++) {
        const end = (side + 1) % 4;
        const [a, b] = [corners[side], corners[end]];
        const open = !whole(row + beside[side][0], column + beside[side][1]);
        if (open && (inside[side] || inside[end])) {
          link(inside[side] ? a : crossing(a, b), inside[end] ? b : crossing(a, b));
        }
        if (inside[side] && !inside[end]) {
          let last = end;
          while (!inside[(last + 1) % 4]) last = (last + 1) % 4;
          const [from, to] = [crossing(a, b), crossing(corners[last], corners[(last + 1) % 4])];
          link(from, to);
          segments.push([position(from), position(to)]);
        }
      }
    }
  }

  const loops = [];
  for (const [start, onward] of next) {
    while (onward.length) {
      const loop = [position(start)];
      for (let point = onward.pop(); point !== start; point = next.get(point).pop()) {
        loop.push(position(point));
      }
      loops.push(loop);
    }
  }
  return { loops, segments };
}
