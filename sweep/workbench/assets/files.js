// Field files: taking one in, and showing which of its columns are read.

const ROLES = { data: "Readings to fit", cases: "Cases, one in each row", layers: "Layers, one in each row", stages: "Stages, one in each row", loads: "Loads, one in each row" };
const isFieldFile = (name) => state.suffixes.some((suffix) => String(name).toLowerCase().endsWith(suffix));

async function takeFile(file) {
  if (/\.toml$/i.test(file.name)) return adopt(await call("parse", { text: await file.text() }), file.name);
  const role = byId("role").value;
  if (file.size > state.most_bytes) return tell("file", { error: `${file.name} is larger than the limit of ${state.most_bytes / 2 ** 20} MiB.` });
  setStatus(`Reading ${file.name}\u2026`);
  const kept = await post(`/upload?name=${encodeURIComponent(file.name)}`, file);
  const config = { ...state.config, [role]: { file: kept.file } };
  const reply = kept.error ? kept : await call("attach", { config, role, fresh: true });
  setStatus("");
  if (kept.error) return tell("file", kept);
  tell("file", {});
  // A file that cannot be read is put in all the same, so that its sheet or its header can be set.
  restructure(() => {
    state.config = reply.config ?? config;
    state.files[role] = { ...reply, key: reply.error ? "" : fileKey(role) };
  });
}

// What the columns that are read depend on.
const fileKey = (role) => JSON.stringify([state.config.model, state.config[role], Object.keys(parametersOf())]);

async function rereadFiles() {
  for (const role of Object.keys(ROLES).filter((own) => isFieldFile(state.config[own]?.file))) {
    const [key, known] = [fileKey(role), state.files[role]];
    if (known?.key === key) continue;
    // The form makes way for a file when that is first read without fault.
    const fresh = known?.key === "" || Boolean(known?.waiting);
    const reply = await call("attach", { config: state.config, role, fresh });
    if (key !== fileKey(role)) return;
    if (fresh && reply.config) state.config = reply.config;
    state.files[role] = { ...reply, key: fileKey(role), waiting: fresh && !reply.config };
    if (fresh && reply.config) again = (drawForm(), true);
    else keepingFocus(() => byId(`columns-${role}`)?.replaceChildren(columnsOf(role)));
  }
}

function columnsOf(role) {
  const [spec, { headers, columns, unused = [], rows, trouble }] = [state.config[role], state.files[role] ?? {}];
  if (!headers) return "";
  const name = el("input", { id: `give-${role}`, size: 10, placeholder: "parameter", required: true, "aria-label": "Name to take from a column" });
  const header = chooser({ id: `from-${role}`, "aria-label": "Column to take it from" }, headers, unused[0] ?? headers[0]);
  const take = () => name.reportValidity() && restructure(() => {
    (spec.columns ??= {})[name.value.trim()] = header.value;
    delete parametersOf()[name.value.trim()];
  });
  const grouped = (chosen) => restructure(() => setKey(spec, "group", chosen));
  const groups = [...new Set([...headers, ...listOf(spec.group)])];
  return el("div", {},
    trouble ? el("p", { className: "note" }, `Its columns: ${headers.join(", ")}.`) : [
      tableOf({ headers: ["Read as", `From the column (${rows} rows)`], rows: Object.entries(columns) }),
      el("p", { className: "note" }, unused.length ? `Not read: ${unused.join(", ")}.` : "Every column is read."),
    ],
    role === "data" && line(labelled("One fit for each", chooser({ id: "group" }, [["", "(as the file is laid out)"], ...groups], listOf(spec.group)[0] ?? "", grouped))),
    line("Take", name, "from", header, button(`take-${role}`, "Take it", take)));
}

function fileGroup(role) {
  const spec = state.config[role];
  const box = (word, key, read) => labelled(word, entry({ id: `${role}-${key}`, size: 7 }, spec[key], (text) => setKey(spec, key, text && read(text))));
  const choice = (word, key, options, usual) => labelled(word,
    chooser({ id: key }, [...new Set([...options, String(spec[key] ?? usual)])], String(spec[key] ?? usual), (chosen) => restructure(() => (spec[key] = chosen))));
  const remove = () => restructure(() => (role === "data" ? (state.config.data = {}) : delete state.config[role]));
  return group(ROLES[role],
    line(el("b", {}, spec.file), button(`remove-${role}`, "\u00d7", remove, { className: "remove", "aria-label": `Remove ${spec.file} from the config` })),
    role === "data" && line(choice("Measured", "observed", modelOf().outputs.map(({ name }) => name), ""), choice("Errors", "residuals", ["absolute", "relative"], "absolute")),
    isFieldFile(spec.file) ? line(/\.(xls.?|ods)$/i.test(spec.file) && box("Sheet", "sheet", String), box("Header in row", "header_row", parsed)) : line(box("Draws from the fit", "draws", parsed)),
    notesFor(role), el("div", { id: `columns-${role}` }, columnsOf(role)));
}

function fileGroups() {
  const rows = new Set(modelOf().parameters.map((declared) => `${declared.row}s`));
  const roles = Object.entries(ROLES).filter(([role]) => ["data", "cases"].includes(role) || rows.has(role));
  const chosen = roles.find(([role]) => role === byId("role")?.value)?.[0] ?? "data";
  const onchange = ({ target }) => target.files[0] && takeFile(target.files[0]);
  return [
    group("Field file", el("div", { className: "drop" }, line(
      labelled("Drop or choose a file of", chooser({ id: "role" }, roles, chosen)),
      el("input", { type: "file", id: "file", onchange, "aria-label": "Choose a field file" })))),
    Object.keys(ROLES).filter((role) => state.config[role]?.file !== undefined).map(fileGroup),
  ];
}
