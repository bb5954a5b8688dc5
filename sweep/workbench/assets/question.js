// What is asked of the model: results, a fit, a chance of failure or a design.

const QUESTIONS = { sweep: "Results", fit: "Fit unknowns to readings", reliability: "Chance of failure", design: "Best design" };
// The tables that each question can have. Others are set aside, and come back with their question.
const SWEPT = ["cases", "reduce", "derived"];
const TABLES_OF = {
  sweep: [...SWEPT, "outputs", "derivatives", "samples"],
  fit: ["data", "fit"],
  reliability: [...SWEPT, "reliability", "samples"],
  design: [...SWEPT, "outputs", "design", "reliability", "samples"],
};

function questionOf() {
  const table = ["data", "design", "reliability"].find((own) => own in state.config);
  return table === "data" ? "fit" : table ?? "sweep";
}

function ask(question) {
  const { config, setAside } = state;
  if (question === questionOf()) return;
  for (const table of new Set(Object.values(TABLES_OF).flat())) {
    const [from, to] = TABLES_OF[question].includes(table) ? [setAside, config] : [config, setAside];
    if (table in from) to[table] = from[table];
    delete from[table];
  }
  if (question !== "sweep") config[question === "fit" ? "data" : question] ??= {};
}

// Samples go with distributions. A search draws its own, and needs only their correlation.
function settleSamples() {
  const { config } = state;
  const uncertain = [config.parameters, config.variables].flatMap((table) => Object.values(table ?? {})).some(isUncertain);
  if (!uncertain) delete config.samples;
  else if (questionOf() === "sweep") config.samples = { n: config.cases?.draws ?? 1024, ...config.samples };
  else if (config.samples?.correlation) config.samples = { correlation: config.samples.correlation };
  else delete config.samples;
}

// Conditions are written on one line, with a semicolon between them.
function conditions(id, words, table, key, placeholder) {
  const change = (text) => {
    setKey((state.config[table] ??= {}), key, text.split(";").map((one) => one.trim()).filter(Boolean));
    if (table !== questionOf() && !state.config[table][key]) delete state.config[table];
  };
  return labelled(words, entry({ id, placeholder }, listOf(state.config[table]?.[key]).join("; "), change), "wide");
}

function designFields() {
  const { design } = state.config;
  const aim = () => ("maximise" in design ? "maximise" : "minimise");
  const designed = Object.keys(parametersOf()).find((name) => kindOf(parametersOf()[name]) === "design");
  if (designed) design[aim()] ??= designed;
  const turn = (chosen) => restructure(() => {
    const objective = design[aim()];
    delete design[aim()];
    design[chosen] = objective ?? "";
  });
  return [
    el("p", { className: "note" }, "Change each parameter that is to be chosen from Value to To design."),
    line(chooser({ id: "aim", "aria-label": "Aim" }, [["minimise", "Least"], ["maximise", "Greatest"]], aim(), turn),
      entry({ id: "objective", "aria-label": "What is to be least or greatest", placeholder: "width" }, design[aim()], (text) => (design[aim()] = text)),
      conditions("require", "Requiring", "design", "require", "settlement <= 25; beta >= 3.8")),
    notesFor("design"),
    line(conditions("failure", "For beta, failure is", "reliability", "failure", "settlement > 25")),
    notesFor("reliability"),
  ];
}

function sweepFields() {
  const { samples } = state.config;
  return samples && [line(labelled("Samples", entry({ id: "samples", size: 7 }, samples.n, (text) => (state.config.samples.n = parsed(text))))), notesFor("samples")];
}

function fitFields() {
  const methods = [["lm", "Least squares"], ["bayes", "Posterior (Bayes)"], ["adam", "Adam"]];
  const change = (method) => restructure(() => ((state.config.fit ??= {}).method = method));
  const hint = el("p", { className: "note" }, "Give a file of readings, and change each parameter that is to be fitted from Value to Unknown.");
  return [hint, line(labelled("Method", chooser({ id: "method" }, methods, state.config.fit?.method ?? "lm", change))), notesFor("fit")];
}

function questionGroup() {
  const fields = {
    sweep: sweepFields, fit: fitFields, design: designFields,
    reliability: () => [el("p", { className: "note" }, "Change each uncertain parameter from Value to a distribution."), line(conditions("failure", "Failure is", "reliability", "failure", "settlement > 25")), notesFor("reliability")],
  };
  return group("Question",
    line(chooser({ id: "asked", "aria-label": "Question" }, Object.entries(QUESTIONS), questionOf(), (chosen) => restructure(() => ask(chosen)))),
    fields[questionOf()]());
}

function outputFields() {
  const { config } = state;
  const boxes = modelOf().outputs.map(({ name, meaning }) => {
    const onchange = ({ target }) => {
      const others = listOf(config.outputs).filter((own) => own !== name);
      setKey(config, "outputs", target.checked ? [...others, name] : others);
      refresh();
    };
    return el("label", { title: meaning }, el("input", { type: "checkbox", id: `output-${name}`, checked: listOf(config.outputs).includes(name), onchange }), ` ${name}`);
  });
  return [el("p", { className: "note" }, "With none ticked, the model's main results are given."), line(boxes), notesFor("outputs")];
}

// Results from results: an extreme, a mean or an integral over an axis, or a formula.
function furtherFields() {
  const { config } = state;
  const listed = ["reduce", "derived"].flatMap((table) => Object.entries(config[table] ?? {}).map(([name, spec]) => {
    const words = isTable(spec) ? Object.entries(spec).map(([key, value]) => `${key} ${typeof value === "string" ? value : JSON.stringify(value)}`).join(", ") : spec;
    const remove = () => restructure(() => delete config[table][name]);
    return line(el("span", {}, el("b", {}, name), `: ${words}`), button(`remove-${table}-${name}`, "\u00d7", remove, { className: "remove", "aria-label": `Remove ${name}` }));
  }));
  const [name, of, over] = [["name", "peak"], ["of", "settlement"], ["over", "x"]].map(([word, placeholder]) =>
    el("input", { id: `further-${word}`, size: 8, placeholder, "aria-label": `Further result: ${word}` }));
  const kind = chooser({ id: "further-kind", "aria-label": "Further result: kind" },
    [["max", "greatest"], ["min", "least"], "mean", "integral", "formula"], "max", (chosen) => (over.disabled = chosen === "formula"));
  const addIt = () => name.reportValidity() && of.reportValidity() && restructure(() => {
    const [table, spec] = kind.value === "formula" ? ["derived", of.value] : ["reduce", { [kind.value]: of.value.trim(), over: over.value.trim() }];
    (config[table] ??= {})[name.value.trim()] = spec;
  });
  name.required = of.required = true;
  return [listed, line(name, "=", kind, of, "over", over, button("add-further", "Add", addIt)), notesFor("reduce"), notesFor("derived")];
}

function reportFields() {
  const { config } = state;
  if (typeof config.project === "string") config.project = { name: config.project };
  const words = { name: "Project", author: "Author", checker: "Checker", date: "Date" };
  return line(labelled("Title", entry({ id: "title" }, config.title, (text) => setKey(config, "title", text)), "wide"),
    Object.entries(words).map(([key, word]) =>
      labelled(word, entry({ id: `project-${key}` }, config.project?.[key], (text) => setKey((config.project ??= {}), key, text)), "wide")));
}

function extraGroups() {
  const fitting = questionOf() === "fit";
  return [
    TABLES_OF[questionOf()].includes("outputs") && group("Results to keep", outputFields()),
    !fitting && group("Further results", furtherFields()),
    group("Head of the report", reportFields()),
  ];
}
