// The embedded arrays, and the scales that carry their values onto the page.

// The page sets this to the payload that it is about to draw from.
let data;

function decoded(array) {
  if (!array.values) {
    const text = atob(array.data);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    array.values = new (array.bytes === 8 ? Float64Array : Float32Array)(bytes.buffer);
  }
  return array.values;
}

// One frame of an array, spread over the drawn dimensions: one or two pairs of name and size.
function framed(number, frame, sizes) {
  if (number === null) return null;
  const array = data.arrays[number];
  const strides = new Map();
  let [stride, offset] = [1, 0];
  for (let i = array.dims.length - 1; i >= 0; stride *= array.shape[i--]) {
    strides.set(array.dims[i], stride);
    if (!sizes.some(([dim]) => dim === array.dims[i])) offset += stride * frame.get(array.dims[i]);
  }
  const [[down, rows], [along, columns] = [null, 1]] = sizes;
  const [values, a, b] = [decoded(array), strides.get(down) ?? 0, strides.get(along) ?? 0];
  return Float64Array.from({ length: rows * columns }, (_, i) =>
    values[offset + Math.floor(i / columns) * a + (i % columns) * b]);
}

function finiteRange(arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const array of arrays) {
    for (const value of array ?? []) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return high - low > 1e-9 * Math.max(-low, high) ? [low, high] : null;
}

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((factor) => power * factor * count >= span * (1 - 1e-9));
}

function multiples(step, first, last) {
  return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

function numberText(value, digits = 10) {
  const rounded = Number(value.toPrecision(digits));
  const far = rounded !== 0 && (Math.abs(rounded) < 1e-5 || Math.abs(rounded) >= 1e7);
  return (far ? rounded.toExponential() : String(rounded)).replace("-", "\u2212");
}

// Pairs of a value and its text, for an axis with room for about `count` of them.
function ticksOf(axis, [low, high], count) {
  if (axis.names.length) {
    const step = Math.ceil(axis.names.length / 25);
    return axis.names.map((name, i) => [i, name]).filter(([i]) => i % step === 0);
  }
  if (!axis.label) return [];
  let values;
  // A log axis with ends as close as this is ticked evenly.
  if (axis.log && high > 5 * low) {
    const decades = multiples(1, Math.floor(Math.log10(low)), Math.ceil(Math.log10(high)));
    const factors = decades.length > 4 ? [1] : count < 4 ? [1, 3] : [1, 2, 5];
    values = decades
      .filter((decade) => decade % Math.ceil(decades.length / 10) === 0)
      .flatMap((decade) => factors.map((factor) => factor * 10 ** decade));
  } else {
    const step = roundStep(high - low, Math.max(count, 2));
    values = multiples(step, Math.floor(low / step), Math.ceil(high / step));
  }
  const slack = axis.log ? 1e-9 * low : 1e-9 * (high - low);
  return values.filter((v) => v >= low - slack && v <= high + slack).map((v) => [v, numberText(v)]);
}

function scaleOf(axis, limits, start, end) {
  const warp = axis.log ? Math.log : (value) => value;
  const [low, high] = limits.map(warp);
  return (value) => start + ((end - start) * (warp(value) - low)) / (high - low);
}

// Bands for one frame alone, kept within those for all frames, which leave out singularities.
function closerBands(bands, values) {
  const range = finiteRange([values]);
  if (!range) return bands;
  const [least, greatest] = [Math.max(range[0], bands.levels[0]), Math.min(range[1], bands.levels.at(-1))];
  if (!(least < greatest)) return bands;
  const step = roundStep(greatest - least, 12);
  const levels = multiples(step, Math.floor(least / step + 1e-6), Math.ceil(greatest / step - 1e-6));
  const [low, high] = [levels[0], levels.at(-1)];
  const pick = (ramp, share) => ramp[Math.round(share * (ramp.length - 1))];
  let colours;
  if (low < 0 && high > 0) {
    const reach = Math.max(-low, high) + step / 2;
    colours = [...levels, high + step].map((top) => pick(data.ramps.diverging, 0.5 + (top - step / 2) / reach / 2));
  } else {
    colours = levels.map((_, i) => pick(data.ramps.sequential, i / (levels.length - 1)));
    colours = low >= 0 ? [bands.colours[0], ...colours] : [...colours.reverse(), bands.colours.at(-1)];
  }
  return { levels, colours, below: range[0] < low - 1e-5 * step, above: range[1] > high + 1e-5 * step };
}
