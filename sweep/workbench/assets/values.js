// One parameter's value in each of its forms: fixed, an axis, uncertain, unknown or designed.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?/i;
const KINDS = {
  value: "Value", list: "Axis: list", range: "Axis: range", normal: "Normal", lognormal: "Lognormal",
  uniform: "Uniform", log_uniform: "Log-uniform", triangular: "Triangular", gumbel: "Gumbel",
  fit: "Unknown", design: "To design", expr: "Formula",
};

// Anything but a plain number goes to the server as text, which reads its unit or refuses it.
const parsed = (text) => (NUMBER.exec(text)?.[0] === text && Number.isFinite(Number(text)) ? Number(text) : text);
const rounded = (value) => Number(value.toPrecision(3));

function kindOf(spec) {
  if (Array.isArray(spec)) return spec.some(isTable) ? "other" : "list";
  if (!isTable(spec)) return "value";
  return "start" in spec ? "range" : Object.keys(KINDS).find((kind) => kind in spec) ?? "other";
}

const isUncertain = (spec) => kindOf(spec) in state.distributions;

// A typical number of any form of value, and the unit that it was written in.
function typicalOf(spec, declared) {
  const kind = kindOf(spec);
  const ends = kind === "range" ? [spec.start, spec.stop] : kind === "list" ? spec : isTable(spec) ? listOf(spec[kind]) : [spec];
  const given = state.distributions[kind]?.[0] === "mean" ? ends.slice(0, 1) : ends;
  const split = given.map((one) => [Number.parseFloat(one), String(one).replace(NUMBER, "").trimEnd()]);
  const numbers = split.filter(([number, unit]) => Number.isFinite(number) && unit === split[0][1]).map(([number]) => number);
  if (!numbers.length) return [startingValue(declared), ""];
  return [numbers.length > 1 ? rounded((numbers[0] + numbers.at(-1)) / 2) : numbers[0], split[0][1]];
}

function startingValue({ default: usual, choices, low, high }) {
  if (usual !== null || choices.length) return usual ?? choices[0];
  return low !== null && high !== null ? (low + high) / 2 : low !== null ? low + 1 : high !== null ? high - 1 : 1;
}

// A range round a value that keeps within what the model allows.
function spanOf(value, unit, declared, factor) {
  const reach = value === 0 ? [-factor, factor] : [value / factor, value * factor].sort((a, b) => a - b);
  if (unit) return reach.map(rounded);
  const inset = 0.02 * (reach[1] - reach[0]);
  const low = declared.low === null ? -Infinity : declared.low + inset * declared.open[0];
  const high = declared.high === null ? Infinity : declared.high - inset * declared.open[1];
  return [Math.min(rounded(Math.max(reach[0], low)), value), Math.max(rounded(Math.min(reach[1], high)), value)];
}

function converted(spec, kind, declared) {
  if (declared.choices.length) return kind === "list" ? declared.choices : listOf(spec)[0];
  const [value, unit] = typicalOf(spec, declared);
  const written = (number) => (unit ? `${number}${unit}` : declared.integer ? Math.round(number) : number);
  const [low, high] = spanOf(value, unit, declared, { fit: 10, design: 4, list: 2, range: 2 }[kind] ?? 1.25).map(written);
  if (kind === "value") return written(value);
  if (kind === "list") return [...new Set([low, written(value), high])];
  if (kind === "range") return { start: low, stop: high, num: 21 };
  if (kind === "expr") return { expr: String(value) };
  if (kind === "triangular") return { triangular: [low, written(value), high] };
  if (state.distributions[kind]?.[0] !== "mean") return { [kind]: [low, high] };
  return { [kind]: [written(value), written(rounded(0.1 * Math.abs(value)) || 0.1)] };
}

// The boxes for `table[name]`. The first has the id that its label points to.
function entriesOf(table, name, declared) {
  const [spec, id] = [table[name], `value-${name}`];
  const kind = kindOf(spec);
  const described = { id, "aria-describedby": `notes-parameters.${name}` };
  const part = (word, text, change, first) =>
    labelled(word, entry({ ...(first ? described : {}), "aria-label": `${name}: ${word}` }, text, change));
  if (kind === "other") return [el("span", { className: "note" }, "Edit this in the config's text.")];
  if (kind === "value" && declared.choices.length) {
    return [chooser(described, declared.choices, spec, (choice) => ((table[name] = choice), refresh()))];
  }
  if (kind === "value") return valueEntries(table, name, declared, described);
  if (kind === "expr") return [entry(described, spec.expr, (text) => (spec.expr = text))];
  if (kind === "list") {
    // "1,5" stays whole and is refused, since it may be meant as one and a half.
    return [entry(described, spec.join(", "), (text) => (table[name] = text.split(/,\s+|,$|;\s*/).filter(Boolean).map(parsed)))];
  }
  if (kind === "range") {
    const words = { start: "from", stop: "to", ...("step" in spec ? { step: "step" } : { num: "count" }) };
    return Object.entries(words).map(([key, word], i) => part(word, spec[key], (text) => (spec[key] = parsed(text)), !i));
  }
  const words = state.distributions[kind] ?? ["low", "high"];
  const parts = words.map((word, i) => part(word, spec[kind][i], (text) => (spec[kind][i] = parsed(text)), !i));
  if (words[0] !== "mean") return parts;
  const OPEN = ["-inf", "inf"];
  const cut = (side) => (text) => {
    const ends = OPEN.map((open, i) => (i === side ? (text ? parsed(text) : open) : spec.within?.[i] ?? open));
    setKey(spec, "within", ends.every((end) => OPEN.includes(end)) ? undefined : ends);
  };
  const shown = (side) => (OPEN.includes(spec.within?.[side]) ? "" : spec.within?.[side]);
  return [...parts, part("least", shown(0), cut(0)), part("most", shown(1), cut(1))];
}

function valueEntries(table, name, declared, described) {
  const slider = el("input", { type: "range", id: `slider-${name}`, "aria-label": `Slider for ${name}` });
  let unit;
  const fit = () => {
    const [value, own] = typicalOf(table[name], declared);
    const [low, high] = spanOf(value, (unit = own), declared, 3);
    const step = roundStep(high - low || 1, 100);
    // The steps are laid out from the value, so that the slider can come back to it.
    const end = (limit, toward) => Number((value + toward((limit - value) / step) * step).toPrecision(12));
    Object.assign(slider, { step, min: end(low, Math.ceil), max: end(high, Math.floor), value });
  };
  const box = entry(described, table[name], (text) => {
    setKey(table, name, text && parsed(text));
    fit();
  });
  slider.addEventListener("input", () => {
    box.value = table[name] = unit ? `${slider.value}${unit}` : Number(slider.value);
    refresh();
  });
  fit();
  return declared.integer ? [box] : [box, slider];
}
