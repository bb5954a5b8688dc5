// One frame of a figure as SVG: its layout, axes and key.

const CHART_WIDTH = 760;
const LETTER = 7;

const longest = (texts) => Math.max(0, ...texts.flatMap((text) => text.split("\n")).map((line) => line.length));
const shortened = (text, most) => (longest([text]) > most ? `${text.slice(0, most - 1)}\u2026` : text);

function inFrame(mark, names, frame) {
  return { ...mark, ...Object.fromEntries(names.map((name) => [name, framed(mark[name], frame, mark.sizes)])) };
}

// Draws into `holder`, and returns the frame's marks with the scales that place them.
function drawChart(holder, number, frame, closer) {
  const figure = data.figures[number];
  const field = figure.field && inFrame(figure.field, ["x", "y", "values", "excess"], frame);
  const series = figure.series.map((one) => inFrame(one, ["x", "y", "low", "high"], frame));
  const bands = field && (closer ? closerBands(field.bands, field.values) : field.bands);
  const limits = Object.fromEntries(["x", "y"].map((side) => [side, limitsOf(figure, side, series, closer)]));
  const { box, width, height } = layoutOf(figure, limits);

  holder.innerHTML = "<svg></svg>";
  const svg = holder.firstChild;
  const attributes = { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": figure.title };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
  const plot = {
    number,
    box,
    x: scaleOf(figure.x, limits.x, box.left, box.right),
    y: scaleOf(figure.y, limits.y, ...(figure.y.down ? [box.top, box.bottom] : [box.bottom, box.top])),
  };
  const scenery = data.sceneries[figure.scenery];
  drawAxes(svg, plot, figure, limits, scenery?.aspect === "section");

  const spill = field || figure.equal ? 0 : 4;
  add(add(svg, "clipPath", { id: `clip-${number}` }), "rect", {
    x: box.left - spill, y: box.top - spill,
    width: box.right - box.left + 2 * spill, height: box.bottom - box.top + 2 * spill,
  });
  plot.group = add(svg, "g", { "clip-path": `url(#clip-${number})` });
  const index = scenery?.sizes.reduce((sum, [dim, size]) => sum * size + frame.get(dim), 0);
  const shapes = scenery ? scenery.frames[index].map((shape) => data.shapes[shape]) : [];
  if (field) drawField(plot, field, bands);
  if (!figure.equal && !field) drawShapes(plot, shapes);
  for (const one of series) drawSeries(plot, one, figure.x.results);
  if (figure.equal || field) drawShapes(plot, shapes);
  if (field) drawColourBar(svg, box, bands, field.label);
  drawLegend(svg, box, figure);
  return { svg, plot, field, series };
}

function limitsOf(figure, side, series, closer) {
  const arrays = series.flatMap((one) => [one[side], one.low, one.high, one.style === "bars" ? [0] : []]);
  const range = closer && figure[side].free && finiteRange(arrays);
  if (!range) return figure[side].limits;
  const room = 0.05 * (range[1] - range[0]);
  return [range[0] - room, range[1] + room];
}

function layoutOf(figure, limits) {
  const names = figure.series.map((one) => shortened(one.name, 26));
  const key = figure.field ? 110 : longest(names) ? 50 + LETTER * longest([...names, figure.legend]) : 24;
  const left = 36 + LETTER * Math.max(4, longest(ticksOf(figure.y, limits.y, 8).map(([, text]) => shortened(text, 32))));
  let [wide, tall] = [CHART_WIDTH - left - key, 360];
  if (figure.equal) {
    const [across, down] = [limits.x, limits.y].map(([low, high]) => high - low);
    const scale = Math.min(wide / across, 520 / down);
    [wide, tall] = [scale * across, scale * down];
  } else if (figure.y.names.length) {
    tall = Math.min(Math.max(figure.y.names.length * (24 + 12 * figure.series.length), 120), 720);
  } else if (figure.y.down && figure.x.results) {
    [wide, tall] = [Math.min(wide, 460), 440];
  }
  const slanted = isSlanted(figure.x) ? 5 * longest(figure.x.names.map((name) => shortened(name, 32))) : 0;
  const box = { left, right: left + wide, top: 14, bottom: 14 + tall, foot: 14 + tall + 40 + slanted };
  return { box, width: Math.max(box.right + key, 420), height: Math.max(box.foot + 10, figure.field ? 220 : 0) };
}

function isSlanted(axis) {
  const shown = ticksOf(axis, axis.limits, 8);
  return axis.names.length > 0 && shown.length * (longest(shown.map(([, text]) => text)) + 1) > 85;
}

function drawAxes(svg, plot, figure, limits, section) {
  const { left, right, top, bottom, foot } = plot.box;
  const rule = (d, stroke) => add(svg, "path", { d, stroke, fill: "none" });
  const grid = (axis, value) => (value === 0 && axis.results ? MUTED : "#e3e7eb");
  const digits = longest(ticksOf(figure.x, limits.x, 8).map(([, text]) => text));
  for (const [value, text] of ticksOf(figure.x, limits.x, (right - left) / Math.max(52, 12 * digits))) {
    const x = plot.x(value);
    if (!figure.field && !figure.x.names.length) rule(`M${x},${top}V${bottom}`, grid(figure.x, value));
    rule(`M${x},${bottom}v5`, MUTED);
    const turn = isSlanted(figure.x) ? { "text-anchor": "end", transform: `rotate(-45 ${x} ${bottom + 14})` } : {};
    add(svg, "text", { x, y: bottom + 19, "text-anchor": "middle", ...turn }, shortened(text, 32));
  }
  // Above the ground there are no depths.
  const ground = section && limits.y[0] < 0 ? plot.y(0) : top;
  for (const [value, text] of ticksOf(figure.y, limits.y, (bottom - top) / 40)) {
    const y = plot.y(value);
    if (y < ground - 0.5) continue;
    if (!figure.field && !figure.y.names.length) rule(`M${left},${y}H${right}`, grid(figure.y, value));
    rule(`M${left},${y}h-5`, MUTED);
    shortened(text, 32).split("\n").forEach((line, i, lines) =>
      add(svg, "text", { x: left - 9, y: y + 4 + 14 * i - 7 * (lines.length - 1), "text-anchor": "end" }, line));
  }
  rule(`M${left},${ground}V${bottom}H${right}`, MUTED);
  const label = { "text-anchor": "middle", "font-size": 13 };
  add(svg, "text", { x: Math.max((left + right) / 2, 3.6 * figure.x.label.length), y: foot, ...label }, figure.x.label);
  add(svg, "text", { transform: `translate(14 ${(ground + bottom) / 2}) rotate(-90)`, ...label }, figure.y.label);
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

function drawLegend(svg, box, figure) {
  const named = figure.series.filter((one) => one.name);
  const x = box.right + 16;
  let y = box.top + 10;
  if (named.length && figure.legend) {
    add(svg, "text", { x, y, "font-weight": 600 }, figure.legend);
    y += 20;
  }
  for (const { name, colour, style } of named) {
    const [d, width] = { points: [`M${x + 9},${y - 4}h0`, 7], bars: [`M${x},${y - 4}h18`, 9] }[style] ?? [`M${x},${y - 4}h18`, 2.2];
    add(svg, "path", { d, stroke: colour, "stroke-width": width, "stroke-linecap": style === "points" ? "round" : "butt" });
    add(add(svg, "text", { x: x + 25, y }, shortened(name, 26)), "title", {}, name);
    y += 20;
  }
}
