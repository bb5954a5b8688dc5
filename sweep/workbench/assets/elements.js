// What every part of the page uses: its state, the server, and ways to make elements.

const TOKEN = new URLSearchParams(location.search).get("token");
const state = { config: {}, earlier: [], files: {}, setAside: {}, notes: {}, outcome: null, digest: "", result: "" };
const byId = (id) => document.getElementById(id);
const isTable = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
const listOf = (value) => (value === undefined ? [] : [value].flat());
const modelOf = () => state.models[state.config.model];

// The reply has an `error` if there is no answer.
async function post(path, body) {
  try {
    const response = await fetch(path, { method: "POST", headers: { "X-Geosweep-Token": TOKEN }, body });
    const isJson = response.headers.get("content-type") === "application/json";
    return isJson ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "The workbench does not answer. Start it again with geosweep serve, and open the new address." };
  }
}

const call = (name, body = {}) => post(`/api/${name}`, JSON.stringify(body));

// Text only ever enters the page as a text node.
function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "sandbox") element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

// `options` are values, or pairs of a value and its text.
function chooser(properties, options, chosen, change) {
  const select = el("select", { ...properties, onchange: () => change?.(select.value) },
    options.map((option) => [option].flat()).map(([value, text]) => el("option", { value }, text ?? value)));
  select.value = chosen;
  return select;
}

// A box of text that changes the config as it is typed in.
function entry(properties, text, change) {
  const input = el("input", { type: "text", autocomplete: "off", spellcheck: false, ...properties, value: text ?? "" });
  input.addEventListener("input", () => {
    change(input.value.trim());
    refreshSoon();
  });
  return input;
}

const button = (id, text, onclick, more = {}) => el("button", { id, onclick, ...more }, text);
const labelled = (text, control, className = "") => el("label", { className }, `${text} `, control);
const line = (...children) => el("div", { className: "line" }, children);
const notesFor = (field) => el("div", { className: "notes", id: `notes-${field}`, "data-notes": field });
const group = (title, ...children) => el("fieldset", {}, el("legend", {}, title), children);

function tableOf({ headers, rows, numeric = [], notes = [] }) {
  const cell = (tag) => (text, i) => el(tag, { className: numeric.includes(i) ? "number" : "" }, text);
  const body = el("table", {}, el("tr", {}, headers.map(cell("th"))), rows.map((row) => el("tr", {}, row.map(cell("td")))));
  return [el("div", { className: "scroll" }, body), notes.map((note) => el("p", { className: "note" }, note))];
}

// An empty value takes its key away.
function setKey(table, key, value) {
  if (value === undefined || value === "" || value?.length === 0) delete table[key];
  else table[key] = value;
}

// Make a change that alters the form itself, and that Undo takes back.
function restructure(change) {
  state.earlier.push(JSON.stringify([state.config, byId("name").value, state.files]));
  change();
  drawForm();
  refresh();
}
