// Putting the page together, and keeping its pictures and notes in step with the form.

const setStatus = (text) => (byId("status").textContent = text);

// Each `source` has its own notes. They go beside their fields, and a refusal also over the pictures.
function tell(source, { error, field, warnings = [] }) {
  state.notes[source] = [...(error ? [{ text: error, field, error: true }] : []), ...warnings];
  drawNotes();
}

function drawNotes() {
  const holders = new Map([...document.querySelectorAll("[data-notes]")].map((holder) => [holder.dataset.notes, holder]));
  for (const holder of [...holders.values(), byId("fault")]) holder.replaceChildren();
  for (const input of document.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  for (const { text, field, error } of new Map(Object.values(state.notes).flat().map((note) => [note.text, note])).values()) {
    const note = () => el("p", { className: error ? "error" : "warning" }, text);
    if (error) byId("fault").append(note());
    if (field && holders.has(field)) holders.get(field).append(note());
    else if (!error) holders.get("").append(note());
    if (error && field) byId(field.replace("parameters.", "value-"))?.setAttribute("aria-invalid", "true");
  }
}

function keepingFocus(redraw) {
  const { id } = document.activeElement;
  redraw();
  if (id && document.activeElement === document.body) (byId(id) ?? byId("absent"))?.focus();
}

function drawForm() {
  byId("undo").disabled = !state.earlier.length;
  byId("summary").textContent = modelOf() ? `${state.config.model}: ${modelOf().summary}` : "";
  if (modelOf()) settleSamples();
  const parts = { question: questionGroup, files: fileGroups, parameters: parameterGroups, extras: extraGroups };
  keepingFocus(() => {
    for (const [id, make] of Object.entries(parts)) byId(id).replaceChildren(el("div", {}, modelOf() && make()));
  });
  drawNotes();
}

function drawPreview(reply) {
  if (reply.payload) data = JSON.parse(reply.payload);
  for (const role of ["sketch", "live"]) {
    const [card, figure] = [byId(role), reply.figures?.[role]];
    card.hidden = !figure;
    if (!figure) continue;
    card.querySelector("figcaption").textContent = figure.title;
    const frame = new Map(figure.sliders.map(({ dim, start }) => [dim, start]));
    const view = { closer: false, log: Boolean(figure.log_time), tallest: role === "sketch" ? 290 : 340 };
    drawChart(card.querySelector(".chart"), figure.number, frame, view);
    card.querySelector(".note").textContent = [figure.taken && `At ${figure.taken}.`, ...figure.notes].filter(Boolean).join(" ");
  }
  const results = Object.entries(reply.results ?? {});
  if (document.activeElement !== byId("result")) {
    byId("result").replaceChildren(...results.map(([value, text]) => el("option", { value, selected: value === reply.result }, text)));
  }
  byId("result").hidden = results.length < 2;
  byId("values").replaceChildren(el("div", {}, reply.values?.length > 0 && tableOf({ headers: ["Result", "Value"], rows: reply.values, numeric: [1] })));
  byId("remark").textContent = reply.remark ?? "";
}

// One request is under way at a time. Changes made meanwhile are all taken up by the next.
let [busy, again, typing] = [false, false, 0];

async function refresh() {
  clearTimeout(typing);
  if ((again = busy)) return;
  busy = true;
  byId("shown").setAttribute("aria-busy", "true");
  const slow = setTimeout(() => byId("running").hidden && setStatus("Computing. The first time includes compiling\u2026"), 400);
  try {
    do {
      again = false;
      sessionStorage.setItem(TOKEN, JSON.stringify([state.config, byId("name").value]));
      const reply = await call("preview", { config: state.config, result: state.result });
      const before = state.digest;
      state.digest = reply.digest ?? "";
      if (before !== null && before !== state.digest) state.notes.run = [];
      tell("preview", reply);
      drawPreview(reply);
      markStale();
      if (!again) await rereadFiles();
    } while (again || (await drawText(), again));
  } finally {
    clearTimeout(slow);
    if (byId("running").hidden && byId("status").textContent.startsWith("Computing")) setStatus("");
    busy = false;
    byId("shown").setAttribute("aria-busy", "false");
  }
}

function refreshSoon() {
  byId("shown").setAttribute("aria-busy", "true");
  clearTimeout(typing);
  typing = setTimeout(refresh, 250);
}

async function drawText() {
  if (byId("text-pane").open && document.activeElement !== byId("text")) {
    byId("text").value = (await call("text", { config: state.config })).text ?? "";
  }
}

// Put the config of a reply in the form's place.
function adopt(reply, name) {
  if (!reply.config) return tell("file", reply);
  const wrong = ["parameters", "variables", ...Object.keys(ROLES), "design", "reliability", "fit"].find((key) => key in reply.config && !isTable(reply.config[key]));
  if (wrong) return tell("file", { error: `${wrong}: must be a table, like [${wrong}].` });
  restructure(() => {
    Object.assign(state, { config: reply.config, files: {}, setAside: {}, result: "", digest: null });
    state.notes = { file: (reply.notes ?? []).map((text) => ({ text })) };
    byId("name").value = name.split("/").at(-1).replace(/\.(toml|zarr)$/i, "");
    byId("outcome").hidden = true;
    drawPreview({});
  });
}

async function startFrom(choice) {
  const [, kind, name] = /^(\w+):(.*)$/s.exec(choice);
  if (kind === "model") return adopt({ config: structuredClone(state.models[name].example) }, name);
  const reply = await call(kind === "example" ? "example" : "open", { name });
  return reply.cube ? openCube(reply.cube) : adopt(reply, name);
}

function undo() {
  [state.config, byId("name").value, state.files] = JSON.parse(state.earlier.pop());
  drawForm();
  refresh();
}

async function saveConfig() {
  const reply = await call("save", { config: state.config, name: byId("name").value });
  tell("file", reply);
  const command = { sweep: "run" }[questionOf()] ?? questionOf();
  if (reply.file) setStatus(`Saved. From the working folder: geosweep ${command} ${reply.file}`);
}

async function downloadConfig() {
  const reply = await call("text", { config: state.config });
  tell("file", reply);
  if (reply.error) return;
  el("a", { href: URL.createObjectURL(new Blob([reply.text])), download: `${byId("name").value || "config"}.toml` }).click();
}

function listen() {
  const clicks = {
    undo, run, save: saveConfig, download: downloadConfig, cancel: () => call("cancel"),
    apply: async () => adopt(await call("parse", { text: byId("text").value }), byId("name").value),
  };
  for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
  byId("start").addEventListener("change", ({ target }) => startFrom(target.value));
  byId("result").addEventListener("change", ({ target }) => ((state.result = target.value), refresh()));
  byId("text-pane").addEventListener("toggle", drawText);
  addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && byId("run").click());
  for (const name of ["dragover", "dragleave", "drop"]) {
    addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
      if (name === "drop" && event.dataTransfer.files.length > 1) tell("file", { error: "Drop one file at a time." });
      else if (name === "drop") takeFile(event.dataTransfer.files[0]);
    });
  }
}

async function begin() {
  const reply = await call("begin");
  if (reply.error) return tell("file", reply);
  const { models, distributions, suffixes, most_bytes, examples, files, start } = reply;
  Object.assign(state, { models, distributions, suffixes, most_bytes });
  const options = (label, kind, pairs) => el("optgroup", { label }, pairs.map(([name, text]) => el("option", { value: `${kind}:${name}` }, text)));
  byId("start").replaceChildren(
    options("Models", "model", Object.keys(models).map((name) => [name, name])),
    options("Examples", "example", Object.entries(examples).sort(([, a], [, b]) => a.localeCompare(b))),
    options("In the working folder", "file", [...new Set([start, ...files])].filter(Boolean).map((name) => [name, name])));
  byId("start").disabled = false;
  listen();
  const kept = JSON.parse(sessionStorage.getItem(TOKEN));
  byId("start").value = kept ? "" : start ? `file:${start}` : "example:widening_soft_clay";
  await (kept ? adopt({ config: kept[0] }, kept[1]) : startFrom(byId("start").value));
  state.earlier = [];
  byId("undo").disabled = true;
  if (kept && (await call("state")).progress) showOutcome(await job("", {}, "Running"));
}

begin();
