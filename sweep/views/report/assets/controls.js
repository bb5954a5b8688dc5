// Sliders and the pointer. Figures that share an axis move together.

data = JSON.parse(document.getElementById("data").textContent);
const positions = data.sliders.map((slider) => slider.start);
const cards = [...document.querySelectorAll("[data-figure]")];
const figureOf = (card) => data.figures[card.dataset.figure];

function redraw(card) {
  const figure = figureOf(card);
  card.querySelectorAll(".controls output").forEach((output, i) => {
    const number = figure.sliders[i];
    output.textContent = data.sliders[number].labels[positions[number]];
    const input = output.parentElement.querySelector("input");
    if (input) {
      input.value = positions[number];
      input.setAttribute("aria-valuetext", output.textContent);
    }
  });
  const frame = new Map(figure.sliders.map((number) => [data.sliders[number].dim, positions[number]]));
  const [closer, log] = ["closer", "log"].map((name) => card.querySelector(`input[name=${name}]`)?.checked);
  const chart = drawChart(card.querySelector(".chart"), card.dataset.figure, frame, { closer, log });
  const [{ field, series }] = chart.cells;
  const results = field ? [field.values] : series.map((one) => one.x.map((x, i) => x + one.y[i]));
  const none = results.length > 0 && results.every((values) => values.every(Number.isNaN));
  const gaps = field?.values.some(Number.isNaN) ? "Blank areas have no result." : "";
  card.querySelector(".gaps").textContent = none ? "There is no result at these values." : gaps;
  const readout = card.querySelector(".readout");
  readout.textContent = "";
  chart.svg.addEventListener("pointermove", (event) => (readout.textContent = nearest(chart, event)));
  chart.svg.addEventListener("pointerleave", () => (readout.textContent = ""));
}

// The computed point that is nearest the pointer, in words.
function nearest({ svg, cells }, event) {
  const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  const figure = cells.find(({ box }) => pointer.x < box.right + 8 && pointer.x > box.left - 8 &&
    pointer.y > box.top - 8 && pointer.y < box.bottom + 8) ?? cells[0];
  const { plot, field, series } = figure;
  let best = { distance: 40 };
  for (const mark of field ? [field] : series) {
    mark.x.forEach((x, i) => {
      const distance = Math.hypot(plot.x(x) - pointer.x, plot.y(mark.y[i]) - pointer.y);
      if (distance < best.distance) best = { distance, mark, i };
    });
  }
  const { mark, i } = best;
  if (!mark) return "";
  const told = (label, text) => `${label.split(", ").at(-1)}: ${text}`;
  const parts = ["x", "y"].filter((side) => figure[side].label).map((side) =>
    told(figure[side].label, figure[side].names[Math.round(mark[side][i])] ?? numberText(mark[side][i], 5)));
  if (field) parts.push(told(field.label, Number.isNaN(field.values[i]) ? "none" : numberText(field.values[i], 5)));
  return [mark.name, ...parts].filter(Boolean).join(" \u00b7 ");
}

let settling;
for (const card of cards) {
  redraw(card);
  card.addEventListener("input", ({ target }) => {
    if (target.type === "range") {
      positions[target.dataset.slider] = Number(target.value);
      // The other figures wait until the slider rests, so that this one keeps up with it.
      clearTimeout(settling);
      settling = setTimeout(() => cards.filter(isStale).forEach(redraw), 150);
    }
    redraw(card);
  });
}

function isStale(card) {
  const inputs = [...card.querySelectorAll("input[type=range]")];
  return inputs.some((input) => Number(input.value) !== positions[input.dataset.slider]);
}
