// The form of a model's parameters, made from its declaration.

const VARIABLE = { unit: "", meaning: "a variable of your own", valid: "", low: null, high: null, open: [0, 0], default: null, choices: [], row: "" };
const numberOf = (name) => Number(/_([1-9]\d*)$/.exec(name)?.[1] ?? 0);
const member = (family, number) => family.replace("#", number);
const parametersOf = () => (state.config.parameters ??= {});

function declarationOf(name) {
  const named = (wanted) => modelOf().parameters.find((declared) => declared.name === wanted);
  return named(name) ?? named(name.replace(/_[1-9]\d*$/, "_#")) ?? { ...VARIABLE, meaning: "not a parameter of this model" };
}

function parameterRow(table, name, declared) {
  const kind = kindOf(table[name]);
  const kinds = declared.choices.length ? ["value", "list"] : declared.integer ? ["value", "list", "expr"] : Object.keys(KINDS);
  const change = (chosen) => restructure(() => {
    table[name] = converted(table[name], chosen, declared);
    if (chosen in { fit: 0, design: 0 }) ask(chosen);
  });
  const remove = () => restructure(() => delete table[name]);
  return el("div", { className: "row" },
    el("label", { htmlFor: `value-${name}`, title: declared.valid },
      el("b", {}, name), declared.unit && ` (${declared.unit})`, el("small", {}, [declared.meaning, declared.valid].filter(Boolean).join("; "))),
    chooser({ id: `kind-${name}`, "aria-label": `Kind of ${name}` }, kinds.map((one) => [one, KINDS[one]]), kind, change),
    el("div", { className: "entries" }, entriesOf(table, name, declared)),
    button(`remove-${name}`, "\u00d7", remove, { className: "remove", "aria-label": `Remove ${name}`, title: `Remove ${name}` }),
    notesFor(`parameters.${name}`));
}

// The names in the config of each layer, stage or load.
const namesIn = (row) => Object.keys(parametersOf()).filter((name) => declarationOf(name).row === row);
const countOf = (row) => Math.max(0, ...namesIn(row).map(numberOf));

// A new one starts as a copy of the last.
function addRow(row) {
  const [table, last] = [parametersOf(), countOf(row)];
  const families = modelOf().parameters.filter((declared) => declared.row === row);
  for (const name of namesIn(row).filter((own) => numberOf(own) === last)) {
    table[member(declarationOf(name).name, last + 1)] = structuredClone(table[name]);
  }
  // What was a half-space now has an end.
  const ended = families.find((declared) => declared.under);
  if (ended && last && !(member(ended.name, last) in table)) {
    table[member(ended.name, last)] = structuredClone(table[member(ended.name, last - 1)] ?? 1);
  }
  const required = families.filter((declared) => declared.required && !declared.under);
  for (const declared of last ? [] : required.length ? required : families.slice(0, 2)) {
    table[member(declared.name, 1)] = startingValue(declared);
  }
  const { timing } = modelOf();
  if (row === "stage" && timing && last) {
    const [start, duration] = [timing.start, timing.duration].map((family) => table[member(family, last)] ?? 0);
    if (Number.isFinite(start + duration)) table[member(timing.start, last + 1)] = start + duration;
  }
}

function removeRow(row) {
  const [table, last] = [parametersOf(), countOf(row)];
  const under = namesIn(row).filter((name) => declarationOf(name).under);
  // A ground that ends in a half-space still does.
  const open = under.some((name) => numberOf(name) === last) ? [] : under.filter((name) => numberOf(name) === last - 1);
  for (const name of [...namesIn(row).filter((own) => numberOf(own) === last), ...open]) delete table[name];
}

function parameterAdder() {
  const table = parametersOf();
  const absent = modelOf().parameters.flatMap((declared) => {
    const numbers = declared.row ? Array.from({ length: Math.max(countOf(declared.row), 1) }, (_, i) => i + 1) : [0];
    return numbers.map((number) => [member(declared.name, number), declared]).filter(([name]) => !(name in table));
  });
  const select = chooser({ id: "absent", "aria-label": "Parameter to add" },
    absent.map(([name, { meaning }]) => [name, shortened(`${name}: ${meaning}`, 52)]), absent[0]?.[0]);
  const addIt = () => {
    const name = select.value;
    restructure(() => (table[name] = startingValue(declarationOf(name))));
    byId(`value-${name}`).focus();
  };
  return absent.length > 0 && line(select, button("add-parameter", "Add the parameter", addIt));
}

function parameterGroups() {
  const [table, declarations] = [parametersOf(), modelOf().parameters];
  const place = (name) => declarations.indexOf(declarationOf(name));
  const rowsOf = (names) => names.sort((a, b) => place(a) - place(b)).map((name) => parameterRow(table, name, declarationOf(name)));
  const variables = Object.keys(state.config.variables ?? {}).map((name) => parameterRow(state.config.variables, name, VARIABLE));
  const groups = [group("Parameters", rowsOf(namesIn("")), variables, parameterAdder())];
  for (const row of new Set(declarations.map((declared) => declared.row).filter(Boolean))) {
    for (const number of [...new Set(namesIn(row).map(numberOf))].sort((a, b) => a - b)) {
      groups.push(group(`${row[0].toUpperCase()}${row.slice(1)} ${number}`, rowsOf(namesIn(row).filter((name) => numberOf(name) === number))));
    }
    groups.push(line(
      button(`add-${row}`, `Add a ${row}`, () => restructure(() => addRow(row))),
      button(`drop-${row}`, `Remove the last ${row}`, () => restructure(() => removeRow(row)), { disabled: !countOf(row) })));
  }
  return groups;
}
