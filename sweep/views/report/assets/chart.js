// One frame of a figure as SVG: its layout, axes and key.

const CHART_WIDTH = 760;
const LETTER = 7;
const GAP = 16;

const longest = (texts) => Math.max(0, ...texts.flatMap((text) => text.split("\n")).map((line) => line.length));
const shortened = (text, most) => (longest([text]) > most ? `${text.slice(0, most - 1)}\u2026` : text);

const keyLines = (name) => name.match(/\S.{0,23}(?=\s|$)|\S+/g)?.map((line) => shortened(line, 26)) ?? [];

function inFrame(mark, names, frame) {
  return { ...mark, ...Object.fromEntries(names.map((name) => [name, framed(mark[name], frame, mark.sizes)])) };
}

// Draws into `holder`, and returns each cell with the frame's marks and the scales that place them.
// The first cell is the main one, at the foot of the first column.
function drawChart(holder, number, frame, { closer, log, tallest = 520 }) {
  const figure = data.figures[number];
  const cells = [figure, ...figure.others].map((stored) => ({
    ...stored,
    x: figure.times ? figure.times[Number(log)] : stored.x,
    field: stored.field && inFrame(stored.field, ["x", "y", "values", "excess"], frame),
    series: stored.series.map((one) => inFrame(one, ["x", "y", "low", "high"], frame)),
  }));
  for (const cell of cells) cell.limits = { x: limitsOf(cell, "x", closer), y: limitsOf(cell, "y", closer) };
  const { width, height } = layOut(cells, figure.heights, tallest);

  holder.innerHTML = "<svg></svg>";
  const svg = holder.firstChild;
  const attributes = { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": figure.title };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
  cells.forEach((cell, i) => (cell.plot = drawCell(svg, `${number}-${i}`, cell, frame, closer)));
  return { svg, cells };
}

function drawCell(svg, number, cell, frame, closer) {
  const { box, field, series, limits } = cell;
  const bands = field && (closer ? closerBands(field.bands, field.values) : field.bands);
  const plot = {
    number,
    box,
    x: scaleOf(cell.x, limits.x, box.left, box.right),
    y: scaleOf(cell.y, limits.y, ...(cell.y.down ? [box.top, box.bottom] : [box.bottom, box.top])),
  };
  const scenery = data.sceneries[cell.scenery];
  drawAxes(svg, plot, cell, limits, scenery?.aspect === "section");

  const spill = (field && !series.length) || cell.equal || scenery?.aspect === "section" ? 0 : 5;
  add(add(svg, "clipPath", { id: `clip-${number}` }), "rect", {
    x: box.left - spill, y: box.top - spill,
    width: box.right - box.left + 2 * spill, height: box.bottom - box.top + 2 * spill,
  });
  plot.group = add(svg, "g", { "clip-path": `url(#clip-${number})` });
  const index = scenery?.sizes.reduce((sum, [dim, size]) => sum * size + frame.get(dim), 0);
  const shapes = scenery ? scenery.frames[index].map((shape) => data.shapes[shape]) : [];
  if (field) drawField(plot, field, bands);
  if (!cell.equal && !field) drawShapes(plot, shapes);
  for (const one of series) drawSeries(plot, one, cell.x.results);
  if (cell.equal || field) drawShapes(plot, shapes);
  if (field) drawColourBar(svg, box, bands, field.label);
  drawLegend(svg, box, cell, field ? 100 : 0);
  return plot;
}

function limitsOf(cell, side, closer) {
  const axis = cell[side];
  if (axis.follows && axis.label) return finiteRange(cell.series.map((one) => one[side])) ?? axis.limits;
  const arrays = cell.series.flatMap((one) => [one[side], one.low, one.high, ["bars", "area"].includes(one.style) ? [0] : []]);
  const range = closer && axis.free && finiteRange(arrays);
  if (!range) return axis.limits;
  const room = 0.05 * (range[1] - range[0]);
  return [range[0] - room, range[1] + room];
}

// Gives each cell its box, and returns the size of the whole.
function layOut(cells, heights, tallest) {
  const [main] = cells;
  const columns = 1 + Math.max(...cells.map((cell) => cell.column));
  const names = cells.flatMap((cell) => cell.series.flatMap((one) => keyLines(one.name)));
  const legend = longest(names) && columns === 1 ? 50 + LETTER * longest([...names, main.legend]) : 0;
  const key = Math.max((main.field ? 110 : 0) + legend, 24);
  const ticks = cells.flatMap((cell) => ticksOf(cell.y, cell.limits.y, 8).map(([, text]) => shortened(text, 32)));
  const left = 36 + LETTER * Math.max(4, longest(ticks));
  const sum = (shares) => shares.reduce((a, b) => a + b, 0);
  let [wide, tall] = [(CHART_WIDTH - left - key - GAP * (columns - 1)) / columns, 360];
  if (columns > 1) {
    wide = tall = Math.min(wide, 220);
  } else if (heights.length > 1) {
    tall = Math.max(Math.min(440 / sum(heights), 320), 120);
  } else if (main.equal) {
    const [across, down] = [main.limits.x, main.limits.y].map(([low, high]) => high - low);
    const scale = Math.min(wide / across, tallest / down);
    [wide, tall] = [scale * across, scale * down];
  } else if (main.y.names.length) {
    tall = Math.min(Math.max(main.y.names.length * (24 + 12 * main.series.length), 120), 720);
  } else if (main.y.down && main.x.results) {
    [wide, tall] = [Math.min(wide, 460), 440];
  }
  const slanted = isSlanted(main.x) ? 5 * longest(main.x.names.map((name) => shortened(name, 32))) : 0;
  for (const cell of cells) {
    const [x, top] = [left + cell.column * (wide + GAP), 14 + tall * sum(heights.slice(0, cell.row)) + GAP * cell.row];
    const bottom = top + tall * heights[cell.row];
    cell.box = { left: x, right: x + wide, top, bottom, foot: cell.row === main.row && bottom + 40 + slanted };
  }
  const right = Math.max(...cells.map((cell) => cell.box.right));
  return { width: Math.max(right + key, 420), height: Math.max(main.box.foot + 10, main.field ? 220 : 0) };
}

function isSlanted(axis) {
  const shown = ticksOf(axis, axis.limits, 8);
  return axis.names.length > 0 && shown.length * (longest(shown.map(([, text]) => text)) + 1) > 85;
}

function drawAxes(svg, plot, figure, limits, section) {
  const { left, right, top, bottom, foot } = plot.box;
  const rule = (d, stroke) => add(svg, "path", { d, stroke, fill: "none" });
  const grid = (axis, value) => (value === 0 && axis.results ? MUTED : "#e3e7eb");
  const ruled = !figure.field && !figure.x.follows && !section;
  const digits = longest(ticksOf(figure.x, limits.x, 8).map(([, text]) => text));
  for (const [value, text] of ticksOf(figure.x, limits.x, (right - left) / Math.max(52, 12 * digits))) {
    const x = plot.x(value);
    if (ruled && !figure.x.names.length) rule(`M${x},${top}V${bottom}`, grid(figure.x, value));
    rule(`M${x},${bottom}v5`, MUTED);
    const turn = isSlanted(figure.x) ? { "text-anchor": "end", transform: `rotate(-45 ${x} ${bottom + 14})` } : {};
    if (foot) add(svg, "text", { x, y: bottom + 19, "text-anchor": "middle", ...turn }, shortened(text, 32));
  }
  // Above the ground there are no depths.
  const ground = section && limits.y[0] < 0 ? plot.y(0) : top;
  for (const [value, text] of ticksOf(figure.y, limits.y, (bottom - top) / 40)) {
    const y = plot.y(value);
    if (y < ground - 0.5) continue;
    if (ruled && !figure.y.names.length) rule(`M${left},${y}H${right}`, grid(figure.y, value));
    rule(`M${left},${y}h-5`, MUTED);
    if (figure.column) continue;
    shortened(text, 32).split("\n").forEach((line, i, lines) =>
      add(svg, "text", { x: left - 9, y: y + 4 + 14 * i - 7 * (lines.length - 1), "text-anchor": "end" }, line));
  }
  rule(`M${left},${ground}V${bottom}H${right}`, MUTED);
  const label = { "text-anchor": "middle", "font-size": 13 };
  if (foot) add(svg, "text", { x: Math.max((left + right) / 2, 3.6 * figure.x.label.length), y: foot, ...label }, figure.x.label);
  if (!figure.column) add(svg, "text", { transform: `translate(14 ${(ground + bottom) / 2}) rotate(-90)`, ...label }, figure.y.label);
}

function drawColourBar(svg, box, bands, label) {
  const { levels, colours } = bands;
  const [x, top, bottom] = [box.right + 16, box.top + 12, Math.max(box.bottom, 200) - 12];
  const step = (bottom - top) / (levels.length - 1);
  levels.forEach((level, i) => {
    const y = bottom - i * step;
    if (i) add(svg, "rect", { x, y, width: 14, height: step + 0.3, fill: colours[i] });
    if (step > 16 || i % 2 === 0) add(svg, "text", { x: x + 20, y: y + 4, class: "level" }, numberText(level));
  });
  const edge = { stroke: MUTED, "stroke-width": 0.6 };
  if (bands.below) add(svg, "path", { d: `M${x},${bottom}l7,12l7,-12`, fill: colours[0], ...edge });
  if (bands.above) add(svg, "path", { d: `M${x},${top}l7,-12l7,12`, fill: colours.at(-1), ...edge });
  add(svg, "rect", { x, y: top, width: 14, height: bottom - top, fill: "none", ...edge });
  const beside = x + 38 + LETTER * Math.min(longest(levels.map((level) => numberText(level))), 7.5);
  const transform = `translate(${beside} ${(top + bottom) / 2}) rotate(-90)`;
  add(svg, "text", { transform, "text-anchor": "middle", "font-size": 13 }, label);
}

function drawLegend(svg, box, figure, beyond) {
  const named = figure.series.filter((one) => one.name);
  const x = box.right + 16 + beyond;
  let y = box.top + 10;
  if (named.length && figure.legend) {
    add(svg, "text", { x, y, "font-weight": 600 }, figure.legend);
    y += 20;
  }
  for (const { name, colour, style, sign } of named) {
    const dash = `M${x},${y - 4}h18`;
    const looks = { points: [`M${x + 9},${y - 4}h0`, 7], signs: sign && [signAt(sign, [x + 9, y - 4]), 1.4], bars: [dash, 9], area: [dash, 9] };
    const [d, width] = looks[style] ?? [dash, 2.2];
    add(svg, "path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-linecap": style === "points" ? "round" : "butt" });
    for (const line of keyLines(name)) {
      add(add(svg, "text", { x: x + 25, y }, line), "title", {}, name);
      y += 14;
    }
    y += 6;
  }
}
