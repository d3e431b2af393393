// Draws the explorer's plots. GRID holds the results that mcmf computed for every setting of the sliders.
const FILTERS = [
  { name: "matched", colour: "#0060A0", dash: "" },
  { name: "sum", colour: "#D55E00", dash: "7 3" },
  { name: "correlator", colour: "#009E73", dash: "7 2 1.5 2" },
  { name: "peak", colour: "#C06098", dash: "1.5 2.5" },
];
// Holds the entry of GRID that the sliders select. It also holds the taps and the background in the form that model.js needs.
const shown = {};
const [LEFT, RIGHT, TOP, BOTTOM] = [42, 292, 24, 116]; // the edges of the plotting area, in SVG units
const form = document.getElementById("explorer");

const text = (x, y, words, anchor = "start", more = "") =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}" ${more}>${String(words).replace("<", "&lt;")}</text>`;
const line = (points, colour, dash = "", width = 1.6) =>
  `<polyline points="${points.join(" ")}" fill="none" stroke="${colour}" stroke-dasharray="${dash}" stroke-width="${width}"/>`;
const title = (words) => text(0, 12, words, "start", 'font-weight="bold"');
const level = (y, label) => line([[LEFT, y], [RIGHT, y]], "#d5dbe0", "", 0.7) + text(LEFT - 4, y + 3, label, "end");

// Writes three significant digits. A small value gets an exponent, so that it stays short.
const digits = (value) => (value < 0.01 ? value.toExponential(2) : String(Number(value.toPrecision(3))));
const rate = (ber) => (ber > 1e-300 ? ber.toExponential(1) : "< 1e-300");

// Draws each filter's SINR and BER. The logarithmic axis is just wide enough for the four BERs.
function rates(point) {
  const [left, width] = [142, 98];
  const logs = point.ber.map((ber) => Math.log10(Math.max(ber, 1e-300)));
  const [low, high] = [Math.floor(Math.min(...logs) - 0.1), Math.ceil(Math.max(...logs))];
  const rows = FILTERS.map((filter, i) => {
    const [y, end] = [32 + 19 * i, left + (width * (logs[i] - low)) / (high - low)];
    return line([[0, y], [24, y]], filter.colour, filter.dash) + text(28, y + 3, filter.name)
      + text(left - 8, y + 3, digits(sinr(shown, point.weights[i])), "end", `id="sinr-${filter.name}"`)
      + line([[left, y], [end, y]], filter.colour, "", 9)
      + text(300, y + 3, rate(point.ber[i]), "end", `id="ber-${filter.name}"`);
  });
  return text(left - 8, 12, "SINR", "end", 'font-weight="bold"') + text(left, 12, "BER (log scale)", "start", 'font-weight="bold"')
    + rows.join("") + text(left, 112, `1e${low}`, "middle") + text(left + width, 112, high ? `1e${high}` : 1, "middle");
}

function weights(point) {
  const n = point.weights[0].length;
  const x = (m) => LEFT + ((RIGHT - LEFT) * (m + 0.5)) / n;
  const y = (w) => TOP + ((BOTTOM - TOP) * (1 - w)) / 2;
  const curves = FILTERS.map((f, i) => line(point.weights[i].map((w, m) => [x(m), y(w)]), f.colour, f.dash, i ? 1.4 : 2.4));
  const ticks = point.weights[0].map((_, m) => text(x(m), BOTTOM + 13, m + 1, "middle"));
  return title("Weight / largest magnitude") + [1, 0, -1].map((w) => level(y(w), w)).join("")
    + curves.join("") + ticks.join("") + text((LEFT + RIGHT) / 2, 145, "Sample", "middle");
}

function taps(point) {
  const [n, highest] = [point.weights[0].length, Math.max(...point.taps)];
  const step = (RIGHT - LEFT) / Math.max(...GRID.points.map((p) => p.taps.length));
  const bars = point.taps.map((count, i) => {
    const x = LEFT + step * (i + 0.5);
    return line([[x, BOTTOM], [x, BOTTOM - ((BOTTOM - TOP) * count) / highest]], i < n ? FILTERS[0].colour : "#9aa3ab", "", 0.75 * step);
  });
  const labels = text(LEFT + (step * n) / 2, BOTTOM + 13, "signal", "middle")
    + (point.taps.length > n ? text(LEFT + step * n * 1.5, BOTTOM + 13, "ISI", "middle") : "");
  return title("Taps: expected count") + level(TOP, digits(highest)) + level(BOTTOM, 0) + bars.join("") + labels
    + text((LEFT + RIGHT) / 2, 145, "Samples since the release", "middle");
}

function draw() {
  let index = 0;
  for (const [name, stops] of Object.entries(GRID.stops)) {
    const input = form.elements[name];
    const stop = Number(input.type === "checkbox" ? input.checked : input.value);
    index = index * stops.length + stop;
    if (input.type === "range") {
      const label = stops[stop].toLocaleString("en");
      document.getElementById(`${name}-value`).value = label;
      input.setAttribute("aria-valuetext", label);
    }
  }
  const point = GRID.points[index];
  const n = point.weights[0].length;
  const rows = Array.from({ length: point.taps.length / n }, (_, l) => point.taps.slice(n * l, n * (l + 1)));
  Object.assign(shown, { point, taps: rows, background: GRID.stops.background[form.elements.background.value] });
  for (const panel of [rates, weights, taps]) document.getElementById(panel.name).innerHTML = panel(point);
}

for (const input of form.querySelectorAll("[type=range]")) {
  input.max = GRID.stops[input.name].length - 1;
  input.value = GRID.stops[input.name].indexOf(Number(input.dataset.start));
}
form.addEventListener("input", draw);
draw();
