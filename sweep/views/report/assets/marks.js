// What is drawn inside a chart's axes. `plot` holds its SVG group, its box and its two scales.

const INK = "#1f2933";
const MUTED = "#5f6b76";

// Text only ever enters the page as a text node.
function add(parent, tag, attributes = {}, text = null) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== null) element.textContent = text;
  return parent.appendChild(element);
}

const isPlaced = ([x, y]) => Number.isFinite(x + y);
const pairs = (plot, x, y) => Array.from(x, (value, i) => [plot.x(value), plot.y(y[i])]);

// A path that breaks wherever a point is missing.
function pathOf(points, close = "") {
  const steps = points.map((point, i) => !isPlaced(point) ? "" :
    (i && isPlaced(points[i - 1]) ? "L" : "M") + point.map((value) => value.toFixed(1)));
  return steps.join("") && steps.join("") + close;
}

const signAt = (sign, [x, y]) => pathOf(data.signs[sign].map(([u, v]) => [x + 4.5 * u, y - 4.5 * v]));

// The shapes between two lines, which break wherever either has a gap.
function between(low, high) {
  const runs = [[]];
  low.forEach((end, i) => (isPlaced(end) && isPlaced(high[i]) ? runs.at(-1).push(i) : runs.push([])));
  return runs.map((run) => pathOf([...run.map((i) => low[i]), ...run.map((i) => high[i]).reverse()], "Z")).join("");
}

function hatching(plot, colour) {
  const id = `hatch-${plot.number}`;
  const pattern = add(plot.group, "pattern", {
    id, width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)",
  });
  // One or other colour shows on every shade of a map.
  add(pattern, "path", { d: "M3,0V6", stroke: "#fff", "stroke-width": 2.8 });
  add(pattern, "path", { d: "M3,0V6", stroke: colour, "stroke-width": 1.2 });
  return `url(#${id})`;
}

function drawField(plot, field, bands) {
  const [[, rows], [, columns]] = field.sizes;
  const mesh = { rows, columns, x: field.x.map(plot.x), y: field.y.map(plot.y) };
  const fill = (loops, attributes) => add(plot.group, "path", {
    d: loops.map((loop) => pathOf(loop, "Z")).join(""), "fill-rule": "evenodd", ...attributes,
  });
  // Each band is painted over those below it. An end with no arrow takes in any rounding errors.
  const floors = [-Infinity, ...bands.levels];
  const [first, last] = [bands.below ? 0 : 1, floors.length - (bands.above ? 1 : 2)];
  const contours = [];
  for (let band = first; band <= last; band++) {
    const { loops, segments } = region(mesh, field.values, band === first ? -Infinity : floors[band]);
    fill(loops, { fill: bands.colours[band], class: "band" });
    contours.push([floors[band], segments]);
  }
  const lines = contours.flatMap(([, segments]) => segments.map((segment) => pathOf(segment)));
  add(plot.group, "path", { d: lines.join(""), fill: "none", stroke: INK, "stroke-width": 0.5, opacity: 0.5 });
  if (field.excess) {
    const look = { fill: hatching(plot, INK), stroke: INK, "stroke-width": 1.8 };
    fill(region(mesh, field.excess, 1e-12).loops, { ...look, class: "overstressed" });
  } else {
    labelContours(plot, contours);
  }
}

function labelContours(plot, contours) {
  const { left, right, top, bottom } = plot.box;
  const taken = [];
  for (const [level, segments] of contours) {
    const points = segments.map(([point]) => point);
    const spread = (i) => finiteRange([points.map((point) => point[i])])?.reduce((a, b) => b - a) ?? 0;
    const free = points.filter(([x, y]) =>
      x > left + 20 && x < right - 20 && y > top + 12 && y < bottom - 12 &&
      taken.every(([a, b]) => Math.abs(x - a) > 44 || Math.abs(y - b) > 18));
    if (!free.length || Math.max(spread(0), spread(1)) < 60) continue;
    const [x, y] = free.reduce((best, point) => (point[1] > best[1] ? point : best));
    taken.push([x, y]);
    add(plot.group, "text", { x, y: y + 4, "text-anchor": "middle", class: "halo" }, numberText(level));
  }
}

// `across` says that the results lie along the x axis.
function drawSeries(plot, series, across) {
  const { group } = plot;
  const { colour, style } = series;
  const points = pairs(plot, series.x, series.y);
  const line = (path, stroke, width) =>
    add(group, "path", { d: path, fill: "none", stroke, "stroke-width": width, "stroke-linejoin": "round", class: style });
  // A stroke of no length with round ends is a dot, so any number of dots is one element.
  const dots = (chosen, size, opacity = 1) => add(group, "path", {
    d: chosen.map((point) => pathOf([point], "h0")).join(""), stroke: colour, opacity,
    "stroke-width": size, "stroke-linecap": "round", class: "dots",
  });
  if (style === "zone") {
    const d = pathOf(points.filter(isPlaced), "Z");
    add(group, "path", { d, fill: colour, opacity: 0.25 });
    add(group, "path", { d, fill: hatching(plot, colour), class: "overstressed" });
    line(pathOf(points.slice(0, points.length / 2)), colour, 1.8);
    return;
  }
  if (style === "area") {
    const [low, high] = [series.low ?? series.y.map(() => 0), series.high ?? series.y].map((end) => pairs(plot, series.x, end));
    add(group, "path", { d: between(low, high), fill: colour, "fill-opacity": 0.7, stroke: colour, class: style });
    return;
  }
  if (style === "signs") {
    const d = points.filter(isPlaced).map((point) => signAt(series.sign, point)).join("");
    add(group, "path", { d, fill: "none", stroke: "#fff", "stroke-width": 3, opacity: 0.7 });
    line(d, colour, 1.4).classList.add(series.sign);
  }
  if (style === "bars") {
    const thickness = 0.92 * series.width * Math.abs(plot.y(1) - plot.y(0));
    line(points.filter(isPlaced).map(([x, y]) => pathOf([[plot.x(0), y], [x, y]])).join(""), colour, thickness);
  }
  if (series.low) {
    const [low, high] = [series.low, series.high].map((end) =>
      across ? pairs(plot, end, series.y) : pairs(plot, series.x, end));
    if (style === "line") {
      add(group, "path", { d: between(low, high), fill: colour, opacity: 0.2, class: "interval" });
    } else {
      line(low.map((end, i) => pathOf([end, high[i]])).join(""), style === "bars" ? INK : colour, 1.5);
    }
  }
  if (style === "line") {
    line(pathOf(points), colour, 2.2);
    const alone = (i) => ![points[i - 1], points[i + 1]].some((point) => point && isPlaced(point));
    dots(points.filter((_, i) => series.marked || alone(i)), 6);
  } else if (style === "points") {
    dots(points, points.length > 400 ? 3.5 : points.length > 60 ? 5 : 7, points.length > 400 ? 0.6 : 1);
  }
}

function drawShapes(plot, shapes) {
  const { group, box } = plot;
  const written = { left: -Infinity, right: -Infinity };
  for (const shape of shapes) {
    if (shape.kind === "caption") {
      const [x, y] = [plot.x(shape.x), plot.y(shape.y)];
      const place = shape.beside ? { x: x + 3, y: y + 4 } : { x, y: y - 5, "text-anchor": "middle" };
      add(group, "text", { ...place, class: shape.y > 0 ? "halo" : "" }, shape.text);
      continue;
    }
    const style = data.styles[shape.role];
    const look = {
      fill: style.fill, stroke: style.stroke, "stroke-width": 1.2 * style.width,
      "stroke-dasharray": style.dashed ? "5 3" : "none", class: shape.role,
    };
    if (shape.kind === "outline") {
      add(group, "path", { d: pathOf(pairs(plot, shape.x, shape.y)), ...look });
      continue;
    }
    const y = plot.y(shape.y);
    if (y > box.bottom) continue;
    add(group, "path", { d: `M${box.left},${y}H${box.right}V${box.bottom}H${box.left}`, fill: style.fill });
    add(group, "path", { d: `M${box.left},${y}H${box.right}`, ...look });
    if (shape.text && y >= Math.max(box.top - 1, written[shape.side] + 16) && y <= box.bottom - 16) {
      written[shape.side] = y;
      const place = shape.side === "left" ? { x: box.left + 6 } : { x: box.right - 6, "text-anchor": "end" };
      add(group, "text", { ...place, y: y + 14, class: "halo" }, shape.text);
    }
  }
}
