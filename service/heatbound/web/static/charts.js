// Draws each [data-chart] with Plotly, which is loaded only by pages that have one.

const TICK_WIDTH_PX = 72;
const ENTITIES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", "\n": "<br>" };
const drawnWidths = new WeakMap();
let loading;

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), {
      src: document.body.dataset.plotly,
      onload: resolve,
      onerror: () => reject((loading = undefined)),
    });
    document.head.append(script);
  });
  return loading;
}

// Plotly reads tags in any text, so every string is escaped, but for a point's address.
function prepared(value, style) {
  if (typeof value === "string") {
    const variable = /^var\((--[\w-]+)\)$/.exec(value);
    const colour = variable && style.getPropertyValue(variable[1]).trim();
    return colour || value.replace(/[&<>\n]/g, (character) => ENTITIES[character]);
  }
  if (Array.isArray(value)) return value.map((item) => prepared(item, style));
  if (value === null || typeof value !== "object") return value;
  const entries = Object.entries(value);
  return Object.fromEntries(
    entries.map(([key, item]) => [key, key === "customdata" ? item : prepared(item, style)]),
  );
}

function template(style) {
  const font = { family: style.fontFamily, size: 0.8 * parseFloat(style.fontSize) };
  const axis = {
    automargin: true,
    fixedrange: true,
    gridcolor: "var(--line)",
    linecolor: "var(--line)",
    tickcolor: "var(--line)",
    zerolinecolor: "var(--line-strong)",
    exponentformat: "none",
    separatethousands: true,
    title: { standoff: 8 },
  };
  const layout = {
    font: { ...font, color: "var(--muted)" },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    colorway: ["var(--accent)", "var(--heat)", "var(--draw)", "var(--makeup)"],
    margin: { l: 8, r: 20, t: 8, b: 8 },
    separators: document.documentElement.lang === "ru" ? ",\u00a0" : ".,",
    dragmode: false,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: {
      align: "left",
      bgcolor: "var(--surface)",
      bordercolor: "var(--line-strong)",
      font: { ...font, color: "var(--text)" },
    },
    xaxis: axis,
    yaxis: { ...axis, ticklabelstandoff: 6 },
  };
  return { layout: prepared(layout, style) };
}

function thinTicks(axis, widthPx) {
  if (!axis?.tickvals || !axis.ticktext) return;
  const every = Math.ceil((axis.tickvals.length * TICK_WIDTH_PX) / Math.max(widthPx - 60, 1));
  const isKept = (_, index) => index % every === 0;
  Object.assign(axis, {
    tickvals: axis.tickvals.filter(isKept),
    ticktext: axis.ticktext.filter(isKept),
    tickangle: 0,
  });
}

const addressOf = ({ points }) => points.map((p) => p.customdata).find((a) => /^\/\w/.test(a));

async function draw(chart) {
  const { clientWidth: width, clientHeight: height } = chart;
  if (!width) return;
  drawnWidths.set(chart, width);
  await loadPlotly();
  const style = getComputedStyle(document.body);
  const { data, layout } = prepared(JSON.parse(chart.dataset.chart), style);
  thinTicks(layout.xaxis, width);
  const isNew = !chart.data;
  const sized = { ...layout, width, height, template: template(style) };
  await Plotly.react(chart, data, sized, { displayModeBar: false, showTips: false });
  if (!isNew) return;
  chart.on("plotly_hover", (event) => chart.classList.toggle("is-link", !!addressOf(event)));
  chart.on("plotly_click", (event) => {
    // A finger has no hover, so its tap only shows the figures.
    if (addressOf(event) && matchMedia("(hover: hover)").matches) location.assign(addressOf(event));
  });
}

const charts = () => document.querySelectorAll("[data-chart]");
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (!target.isConnected) resizing.unobserve(target);
    else if (target.clientWidth !== drawnWidths.get(target)) draw(target);
  }
});
const watch = () => charts().forEach((chart) => resizing.observe(chart));

watch();
addEventListener("refreshed", watch);
addEventListener("themechange", () => charts().forEach((chart) => chart.data && draw(chart)));
