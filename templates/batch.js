DATA.spreads.forEach((spread, k) => {
  const names = Object.keys(spread.values);
  const { factor, letter } = prefix(Math.max(...Object.values(spread.values).map(Math.abs)));
  const colour = (name) => spread.outliers.includes(name) ? "#b3261e" : name === DATA.typical ? "#17753f" : "#8db4d3";
  const level = spread.median / factor;
  chart(slots("spreads", DATA.spreads.length)[k], `${spread.name} (${letter}${spread.unit})`, [{
    x: names.map((_, n) => n + 1), y: names.map((name) => spread.values[name] / factor), text: names.map(plain),
    mode: "markers", marker: { color: names.map(colour), size: 7 }, hovertemplate: "%{text}: %{y:.4g}<extra></extra>",
  }], {
    xaxis: { title: "Device" },
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: level, y1: level, line: { color: "#5b6875", width: 1 } }],
  });
});
