const POINTS = DATA.points;
const NAMES = ["S11", "S12", "S21", "S22"];
const GHZ = { title: "Frequency (GHz)" };
const worst = (point) => Math.max(0, ...Object.values(point.luo).map((errors) => errors[0]));

// ---- Complex numbers as [re, im], and two-ports as [S11, S12, S21, S22]
const add = (a, b) => [a[0] + b[0], a[1] + b[1]];
const sub = (a, b) => [a[0] - b[0], a[1] - b[1]];
const mul = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const abs = (a) => Math.hypot(a[0], a[1]);
const conj = (a) => [a[0], -a[1]];
const div = (a, b) => mul(a, conj(b)).map((part) => part / abs(b) ** 2);
const degrees = (a) => Math.atan2(a[1], a[0]) * 180 / Math.PI;
const dB = (amplitude) => 20 * Math.log10(amplitude);
const ONE = [1, 0];

function floats(text) {
  return new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
}

function sweeps(point) {
  const f = Array.from(floats(point.f), (hz) => hz / 1e9);
  const unpack = (text) => {
    const x = floats(text);
    return f.map((_, k) => [0, 2, 4, 6].map((n) => [x[8 * k + n], x[8 * k + n + 1]]));
  };
  return { f, simulated: unpack(point.simulated), measured: point.measured ? unpack(point.measured) : [] };
}

function gains([s11, s12, s21, s22]) {
  const loop = mul(s12, s21), det = sub(mul(s11, s22), loop), ratio = div(s21, s12);
  const k = (1 - abs(s11) ** 2 - abs(s22) ** 2 + abs(det) ** 2) / (2 * abs(loop));
  return {
    K: k,
    "μ": (1 - abs(s11) ** 2) / (abs(sub(s22, mul(det, conj(s11)))) + abs(loop)),
    "MAG/MSG": dB(abs(ratio) / (k > 1 ? k + Math.sqrt(k * k - 1) : 1)) / 2,
    h21: dB(2 * abs(s21) / abs(add(mul(sub(ONE, s11), add(ONE, s22)), loop))),
    U: dB(abs(sub(ratio, ONE)) ** 2 / Math.abs(2 * k * abs(ratio) - 2 * ratio[0])) / 2,
  };
}

// ---- Traces: measured as dots, simulated as a line
function both(sweep, name, colour, place) {
  const common = { name, legendgroup: name };
  return [
    { ...common, ...place(sweep.measured), mode: "markers", showlegend: false, marker: { color: colour, size: 4.5, opacity: 0.45 } },
    { ...common, ...place(sweep.simulated), mode: "lines", line: { color: colour, width: 1.7 } },
  ];
}

const against = (sweep, name, n, value) => both(sweep, name, COLOURS[n], (rows) => ({ x: sweep.f, y: rows.map(value) }));

const GRID = { gridcolor: "#dde3e9", linecolor: "#9aa6b2", tickfont: { size: 9, color: "#7b8794" } };
const roundLayout = () => ({
  margin: { l: 34, r: 30, t: 44, b: 24 },
  smith: { realaxis: { ...GRID }, imaginaryaxis: { ...GRID } },
  polar: { radialaxis: { ...GRID, nticks: 4 }, angularaxis: { ...GRID } },
});

function onSmith(reflections, text) {
  const z = reflections.map((gamma) => div(add(ONE, gamma), sub(ONE, gamma)));
  return { type: "scattersmith", real: z.map((x) => x[0]), imag: z.map((x) => x[1]), text };
}

function drawNetwork(point, sweep) {
  const text = sweep.f.map((f) => `${Number(f.toPrecision(5))} GHz`);
  NAMES.forEach((name, n) => {
    const smith = (rows) => onSmith(rows.map((s) => s[n]), text);
    const polar = (rows) => ({ type: "scatterpolar", r: rows.map((s) => abs(s[n])), theta: rows.map((s) => degrees(s[n])), text });
    const error = point.luo[name] ? ` · ${point.luo[name][0].toFixed(2)}%` : "";
    chart(byId(name), name + error, both(sweep, name, COLOURS[n], n % 3 ? polar : smith), roundLayout());
  });
  const layout = (title) => ({ xaxis: GHZ, yaxis: { title }, showlegend: true, margin: { l: 52, r: 12, t: 56, b: 42 } });
  chart(byId("magnitude"), "Magnitude", NAMES.flatMap((name, n) => against(sweep, name, n, (s) => dB(abs(s[n])))), layout("dB"));
  chart(byId("phase"), "Phase", NAMES.flatMap((name, n) => against(sweep, name, n, (s) => degrees(s[n]))), layout("degrees"));
  chart(byId("error"), "Error against frequency", NAMES.map((name, n) => ({
    name, x: sweep.f, mode: "lines", line: { color: COLOURS[n], width: 1.4 },
    y: sweep.measured.map((s, k) => 100 * abs(sub(s[n], sweep.simulated[k][n])) / point.rms[n]),
  })), { ...layout(""), yaxis: { title: "% of rms", autorangeoptions: { include: [0, 0.1] } } });
}

function drawMerit(point, sweep) {
  const layout = (title, yaxis) => ({ xaxis: GHZ, yaxis: { title, ...yaxis }, showlegend: true, margin: { l: 52, r: 12, t: 56, b: 42 } });
  if (DATA.two_states) {
    const state = (role) => point.role === role ? point : POINTS.find((other) => other.role === role);
    const loss = (role, name, n, colour) => state(role) ? against(sweeps(state(role)), name, colour, (s) => -dB(abs(s[n]))) : [];
    chart(byId("merit1"), "On: insertion loss", loss("on", "Insertion loss", 2, 0), layout("dB"));
    chart(byId("merit2"), "Isolation (off) and return loss (on)",
      [...loss("off", "Isolation", 2, 1), ...loss("on", "Return loss", 0, 2)], layout("dB"));
    fill("figures", ["", "Measured", "ngspice"], [state("on"), state("off")].flatMap((one) => one ? one.figures : []));
    return;
  }
  byId("merit-section").hidden = point.role !== "hot";
  const curves = (names) => names.flatMap((name, n) => against(sweep, name, n, (s) => gains(s)[name]));
  chart(byId("merit1"), "Gain", curves(["MAG/MSG", "h21", "U"]), { ...layout("dB"), xaxis: { ...GHZ, type: "log", dtick: 1 } });
  chart(byId("merit2"), "Stability (unconditional above 1)", curves(["K", "μ"]), layout("", { range: [-0.2, 2.5] }));
  fill("figures", ["", "Measured", "ngspice"], point.figures);
}

// ---- Noise. A user's older page has no place for it.
function drawNoise({ noise }) {
  if (!byId("noise-statement")) return;
  byId("noise-statement").textContent = noise.statement;
  byId("noise-statement").className = noise.doubtful ? "warning caution" : "note";
  fill("noise-sources", ["Source", "Value", "One sigma"], noise.sources);
  fill("noise-errors", ["Error", "Mean, against the measurement", "Largest, against the model"], noise.errors);
  byId("noise-charts").hidden = !noise.f;
  if (!noise.f) return;
  const [figure, resistance, optimum, circles] = slots("noise", 4);
  const text = noise.f.map((f) => `${f} GHz`);
  // A line through one frequency would not show.
  const traces = (name, n, place) => both(noise, name, COLOURS[n], place)
    .map((trace, k) => k && text.length === 1 ? { ...trace, mode: "markers", marker: { color: COLOURS[n], symbol: "cross" } } : trace);
  const curve = (name, key, n) => traces(name, n, (side) => ({ x: noise.f, y: side[key] ?? [] }));
  const layout = (title) => ({ xaxis: GHZ, yaxis: { title, rangemode: "tozero" } });
  chart(figure, "Noise figure", [...curve("NFmin", "nfmin", 0), ...curve("NF50", "nf50", 1)],
    { ...layout("dB"), showlegend: true, margin: { l: 52, r: 12, t: 56, b: 42 } });
  chart(resistance, "Rn", curve("Rn", "rn", 2), layout("Ω"));
  chart(optimum, "Γopt", traces("Γopt", 3, (side) => onSmith((side.re ?? []).map((re, k) => [re, side.im[k]]), text)), roundLayout());
  const picker = byId("noise-frequency"), earlier = text.indexOf(picker.value);
  picker.replaceChildren(...text.map((label) => new Option(label)));
  picker.selectedIndex = earlier < 0 ? text.length >> 1 : earlier;
  picker.onchange = () => drawNoiseCircles(circles, noise.simulated, picker.selectedIndex);
  picker.onchange();
}

function drawNoiseCircles(target, { nfmin, rn, re, im }, k) {
  const best = [re[k], im[k]], factor = (decibels) => 10 ** (decibels / 10);
  const circles = [0.25, 0.5, 1, 2].map((above, colour) => {
    const n = (factor(nfmin[k] + above) - factor(nfmin[k])) * abs(add(ONE, best)) ** 2 / (4 * rn[k] / 50);
    const radius = Math.sqrt(n * (n + 1 - abs(best) ** 2));
    const ring = Array.from({ length: 121 }, (_, step) => step * Math.PI / 60)
      .map((angle) => div(add(best, [radius * Math.cos(angle), radius * Math.sin(angle)]), [1 + n, 0]));
    return { ...onSmith(ring), name: (nfmin[k] + above).toFixed(2), mode: "lines", line: { color: COLOURS[colour], width: 1.4 } };
  });
  const centre = { ...onSmith([best]), name: nfmin[k].toFixed(2), mode: "markers", marker: { color: "#1c2733", size: 6 } };
  chart(target, "Noise circles of the source (dB)", [centre, ...circles],
    { ...roundLayout(), showlegend: true, legend: { orientation: "h", x: 0.5, xanchor: "center", y: -0.08, font: { size: 10 } } });
}

function sigmaText(name, value, sigma) {
  if (value < 0 && !DATA.signed.includes(name)) return "(negative: not physical)";
  if (sigma === null) return DATA.refined ? "(undetermined)" : "";
  return sigma ? `± ${engineering(sigma, DATA.units[name], 2)}` : DATA.fixed.includes(name) ? "(held)" : "";
}

function drawElements(point) {
  const elements = Object.entries(point.elements).filter(([name]) => name in DATA.units);
  const commonGate = Object.entries(point.derived).filter(([name]) => name.startsWith("cg_"));
  fill("intrinsic", [`At ${point.id}`, "Value", "One sigma"], [
    ...elements.map(([name, [value, sigma]]) => [name, engineering(value, DATA.units[name]), sigmaText(name, value, sigma)]),
    ...commonGate.map(([name, value]) => [`${name.slice(3)}, common-gate view`, engineering(value, "F"), ""]),
  ]);
  for (const label of document.querySelectorAll("[data-element]")) {
    const name = label.dataset.element;
    label.textContent = engineering(DATA.extrinsic[name] ?? point.elements[name]?.[0] ?? 0, DATA.units[name], 3);
  }
  const names = Object.keys(point.traces).filter((name) => name !== "f");
  byId("flatness-section").hidden = !names.length;
  names.forEach((name, k) => {
    const y = point.traces[name], x = point.traces.f.map((hz) => hz / 1e9), card = point.elements[name][0];
    const middle = median(y), reach = Math.max(6 * median(y.map((v) => Math.abs(v - middle))), 0.25 * Math.abs(middle));
    const { factor, letter } = prefix(Math.max(Math.abs(middle), reach));
    chart(slots("flatness", names.length)[k], `${name} (${letter}${DATA.units[name]})`, [
      { x, y: y.map((v) => v / factor), mode: "markers", name: "solved", marker: { color: COLOURS[0], size: 5 } },
      { x: [x[0], x.at(-1)], y: [card / factor, card / factor], mode: "lines", name: "card", line: { color: COLOURS[1] } },
    ], { xaxis: GHZ, yaxis: { range: [(Math.min(middle, card) - reach) / factor, (Math.max(middle, card) + reach) / factor] } });
  });
}

function drawCorrection({ correction, luo }) {
  if (!byId("correction")) return;
  const title = `Behavioural correction: ${correction ? `${correction.poles} poles` : "none at this point"}`;
  if (!correction) return fill("correction", [title], []);
  fill("correction", [title, "Luo error without it", "With it", "With it, at frequencies left out"], NAMES.map((name) =>
    [name, ...[correction.without[name], luo[name][0], correction.left_out[name]].map((x) => `${x.toFixed(2)}%`)]));
}

function drawAgainstBias() {
  const hot = POINTS.filter((point) => point.role === "hot" && point.vgs !== null && point.vds !== null && point.loo === null && !point.dropped);
  byId("bias-section").hidden = hot.length < 2;
  if (hot.length < 2) return;
  const along = byId("axis").value, across = along === "vgs" ? "vds" : "vgs", title = { vgs: "Vgs", vds: "Vds" };
  const all = [...new Set(hot.map((point) => point[across]))].sort((a, b) => a - b);
  const levels = all.length <= 8 ? all : Array.from({ length: 8 }, (_, k) => all[Math.round(k * (all.length - 1) / 7)]);
  const shade = (k) => `hsl(${215 - 195 * k / Math.max(levels.length - 1, 1)}, 70%, 42%)`;
  const names = Object.keys(hot[0].elements).filter((name) => new Set(hot.map((p) => p.elements[name][0])).size > 1);
  names.forEach((name, n) => {
    const sizes = hot.map((point) => Math.abs(point.elements[name][0]));
    const { factor, letter } = prefix(median(sizes) || Math.max(...sizes));
    const traces = levels.map((level, k) => {
      const line = hot.filter((point) => point[across] === level).sort((a, b) => a[along] - b[along]);
      const sigmas = line.map((point) => point.elements[name][1]);
      return {
        name: `${title[across]} ${level} V`, mode: "lines+markers", line: { color: shade(k), width: 1.2 },
        x: line.map((point) => point[along]), y: line.map((point) => point.elements[name][0] / factor),
        marker: { size: 5, symbol: sigmas.map((sigma) => sigma === null && DATA.refined ? "circle-open" : "circle") },
        error_y: { array: sigmas.map((sigma) => sigma / factor), thickness: 0.6, width: 0 },
      };
    });
    chart(slots("bias", names.length)[n], `${name} (${letter}${DATA.units[name]})`, traces, { xaxis: { title: `${title[along]} (V)` } });
  });
  byId("levels").replaceChildren(...levels.map((level, k) => {
    const key = document.createElement("b");
    key.textContent = ` ● ${k ? "" : title[across] + " "}${level} V`;
    key.style.color = shade(k);
    return key;
  }));
}

function drawRegressions() {
  DATA.plots.forEach((plot, n) => {
    const labels = [...new Set(plot.series.map((one) => one.label))];
    const axis = (title) => ({ title: plain(title), exponentformat: "SI" });
    chart(slots("regressions", DATA.plots.length)[n], plain(plot.title), plot.series.map((one) => ({
      x: one.x, y: one.y, name: plain(one.label), legendgroup: one.label, showlegend: one.fitted,
      mode: one.fitted ? "lines" : "markers", line: { width: 1.4 },
      marker: { color: COLOURS[labels.indexOf(one.label)], size: 5, opacity: 0.55 },
    })), { xaxis: axis(plot.x_label), yaxis: axis(plot.y_label), showlegend: labels.length > 1, margin: { l: 52, r: 12, t: 56, b: 42 } });
  });
}

// ---- The error map. Without distinct biases, the points stand side by side.
const ON_PLANE = DATA.biased && POINTS.every((point) => point.vgs !== null && point.vds !== null)
  && new Set(POINTS.map((point) => `${point.vgs} ${point.vds}`)).size === POINTS.length;
const placeOf = (point) => ON_PLANE ? [point.vds, point.vgs] : [plain(point.id), worst(point)];
const LEVELS = [...new Set(POINTS.map((point) => point.vgs))].sort((a, b) => a - b);
const STEP = median(LEVELS.slice(1).map((level, k) => level - LEVELS[k])) / (LEVELS.at(-1) - LEVELS[0]);
const SIZE = ON_PLANE && STEP ? Math.max(5, Math.min(20, 290 * STEP - 2)) : 20;

function drawMap() {
  byId("map").classList.toggle("wide", ON_PLANE);
  const symbol = (point) => !point.passed ? "x" : point.loo !== null ? "diamond-open" : "square";
  chart(byId("map"), "", [{
    x: POINTS.map((point) => placeOf(point)[0]), y: POINTS.map((point) => placeOf(point)[1]), mode: "markers",
    text: POINTS.map((point) => `${plain(point.id)}<br>${point.loo === null ? worst(point).toFixed(2) + "%" : "interpolated"}`),
    hovertemplate: "%{text}<extra></extra>", cliponaxis: false,
    marker: {
      size: SIZE, symbol: POINTS.map(symbol), color: POINTS.map((point) => point.loo ?? worst(point)), cmin: 0, cmax: 1.25 * DATA.limit,
      colorscale: [[0, "#2c7bb6"], [0.35, "#9ccbe0"], [0.6, "#f3dc82"], [0.8, "#f0943f"], [0.8, "#b3261e"], [1, "#b3261e"]],
      colorbar: { title: { text: "Luo error (%)", side: "right" }, thickness: 12, outlinewidth: 0 },
    },
  }], {
    margin: { l: 52, r: 12, t: 8, b: 42 },
    xaxis: ON_PLANE ? { title: "Vds (V)", zeroline: false } : { type: "category", range: [-1, POINTS.length] },
    yaxis: ON_PLANE ? { title: "Vgs (V)", zeroline: false } : { title: "Luo error (%)", range: [0, 1.1 * Math.max(DATA.limit, ...POINTS.map(worst))] },
  }, (map) => {
    map.on("plotly_click", (event) => pick(event.points[0].pointIndex));
    map.on("plotly_afterplot", markOnMap);
    markOnMap();
  });
}

// Outlining the marker in place spares redrawing thousands of them.
function markOnMap() {
  byId("map").querySelectorAll(".scatterlayer .point").forEach((marker, k) => {
    marker.classList.toggle("picked", k === byId("picker").selectedIndex);
  });
}

function pick(index) {
  const k = (index + POINTS.length) % POINTS.length, point = POINTS[k], sweep = sweeps(point);
  byId("picker").selectedIndex = k;
  byId("status").textContent = !point.passed ? "FAIL" : point.loo === null ? "PASS" : "INTERPOLATED";
  byId("status").className = `badge ${!point.passed ? "fail" : point.loo === null ? "pass" : "neutral"}`;
  byId("about").textContent = `${point.role} · ${point.bias} · subcircuit ${point.subckt}`;
  fill("luo", ["Luo error (%)", "Mean", "Rms", "Largest"],
    Object.entries(point.luo).map(([name, errors]) => [name, ...errors.map((x) => x.toFixed(2))]));
  const words = { stable: "No unstable pole", passive: "Passive", reciprocal: "Reciprocal", no_warnings: "No warning from ngspice" };
  fill("checks", ["Check", ""], [
    ["Card against model, largest |ΔS|", point.distance.toExponential(1)],
    ...Object.entries(point.checks).map(([name, ok]) => [words[name], ok === null ? "not checked" : ok ? "yes" : "NO"]),
    ...(point.loo === null ? [] : [["Leave-one-out error", `${point.loo.toFixed(2)}%`]]),
    ...(point.passed ? [] : [["Fails because", `${point.failures.join("; ")}. ${point.band}`]]),
    ...(point.dropped ? [["Dropped", "It has no card. What is shown is the fit in which it failed."]] : []),
  ]);
  drawNetwork(point, sweep);
  drawElements(point);
  drawCorrection(point);
  drawMerit(point, sweep);
  drawNoise(point);
  markOnMap();
}

byId("picker").replaceChildren(...POINTS.map((point) => new Option(point.id + (point.passed ? "" : " (fails)"))));
byId("picker").onchange = () => pick(byId("picker").selectedIndex);
byId("previous").onclick = () => pick(byId("picker").selectedIndex - 1);
byId("next").onclick = () => pick(byId("picker").selectedIndex + 1);
byId("axis").onchange = drawAgainstBias;
for (const link of document.querySelectorAll("[data-point]")) link.onclick = () => pick(Number(link.dataset.point));
const gain = (point) => point.elements.gm?.[0] ?? 0;
drawMap();
pick(POINTS.reduce((best, point, k) => gain(point) > gain(POINTS[best]) ? k : best, 0));
drawAgainstBias();
drawRegressions();
