// Whole jobs: running one with progress, and showing and offering its result.

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const addressOf = (name, more = "") => `/file?name=${encodeURIComponent(name)}&token=${TOKEN}${more}`;

// Start a job, unless `name` is empty, and wait for its reply.
async function job(name, body, doing) {
  const [bar, focused] = [byId("progress"), document.activeElement];
  let reply = name ? await call(name, body) : {};
  if (reply.error) return reply;
  [byId("run").disabled, byId("running").hidden] = [true, false];
  if (focused === byId("run")) byId("cancel").focus();
  while ((reply = await call("state")).progress) {
    const [done, total] = reply.progress;
    if (done > 0 && done < total) Object.assign(bar, { max: total, value: done });
    else bar.removeAttribute("value");
    setStatus(!total ? `${doing}\u2026` : done < total ? `${done} of ${total} parts are done.` : "Writing the report\u2026");
    await pause(150);
  }
  const returning = document.activeElement === byId("cancel");
  [byId("run").disabled, byId("running").hidden] = [false, true];
  if (returning) byId("run").focus();
  setStatus("");
  return reply;
}

async function run() {
  tell("run", {});
  settleSamples();
  showOutcome(await job("run", { config: state.config, name: byId("name").value }, "Reading and compiling"));
}

async function openCube(cube) {
  const reply = await job("show", { cube }, "Opening the cube");
  if (reply.config) adopt({ config: reply.config }, cube.replace(/-[0-9a-f]{10}\.zarr$/, ""));
  showOutcome(reply);
}

async function downloadWorkbook() {
  const reply = await job("workbook", { cube: state.outcome.cube }, "Writing the workbook");
  tell("file", reply);
  if (reply.file) el("a", { href: addressOf(reply.file, "&download"), download: "" }).click();
}

function predictor({ cube, fitted }) {
  const has = (model) => fitted.some((name) => model.parameters.some((own) => [name, name.replace(/_\d+$/, "_#")].includes(own.name)));
  const names = Object.keys(state.models).filter((name) => has(state.models[name]));
  const select = chooser({ id: "predicted" }, names, names.includes(state.config.model) ? state.config.model : names[0]);
  const predict = async () => {
    adopt(await call("predict", { cube, model: select.value }), `${select.value}_from_fit`);
    byId("start").value = `model:${state.config.model}`;
  };
  return line(labelled("Carry this fit and its uncertainty into", select), button("predict", "Predict", predict));
}

function showOutcome(reply) {
  tell("run", reply);
  if (!reply.cube) return;
  state.outcome = reply;
  const anchor = { sweep: "results" }[reply.kind] ?? reply.kind;
  const report = el("iframe", { title: "The report", sandbox: "allow-scripts", src: addressOf(reply.report, `#${anchor}`) });
  byId("outcome").replaceChildren(el("div", {},
    el("h2", {}, "Answer"),
    el("p", { id: "stale", className: "warning", hidden: true }, "This answer is not for the form as it is now. Press Run for a new one."),
    reply.warnings.map(({ text }) => el("p", { className: "warning" }, text)),
    reply.lines.map((text) => el("p", {}, text)),
    reply.tables.map(tableOf),
    line(el("a", { id: "report", href: addressOf(reply.report, "&download"), download: "" }, "Download the report"),
      el("a", { href: addressOf(reply.report), target: "_blank", rel: "noopener" }, "Open it to print"),
      button("workbook", "Download a workbook", downloadWorkbook),
      button("close", "Close", () => (byId("outcome").hidden = true))),
    reply.kind === "fit" && predictor(reply),
    el("p", { className: "note" }, `Stored as ${reply.cube}.`),
    report));
  byId("outcome").hidden = false;
  byId("shown").scrollTop = 0;
  markStale();
}

function markStale() {
  if (state.outcome && state.digest !== null) byId("stale").hidden = state.outcome.digest === state.digest;
}
