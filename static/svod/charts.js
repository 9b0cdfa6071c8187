// Draws each [data-chart] element; apps/tabular/reporting/charts.py makes the data.
(() => {
  const COLOURS = ["#1d5fa8", "#c2410c", "#15803d", "#7e22ce", "#a16207", "#475569"];
  const language = document.documentElement.lang;
  const number = new Intl.NumberFormat(language, { maximumFractionDigits: 8 });
  const short = new Intl.NumberFormat(language, { notation: "compact", maximumSignificantDigits: 4 });
  // Times arrive as the organisation's clock written as UTC.
  // English pages write dates as 2024-12-31, which is the Swedish way.
  const format = (options) => {
    const formatter = new Intl.DateTimeFormat(language === "ru" ? "ru" : "sv", { timeZone: "UTC", ...options });
    return (seconds) => (seconds == null ? "—" : formatter.format(seconds * 1000));
  };
  const day = format({ dateStyle: "short" });
  const minute = format({ timeStyle: "short" });
  const moment = format({ dateStyle: "short", timeStyle: "medium" });

  function series(each, index, count) {
    const colour = COLOURS[index % COLOURS.length];
    const common = { label: each.label, stroke: colour, value: (_, value) => (value == null ? "—" : number.format(value)) };
    if (each.style === "dots" || each.style === "marks") {
      return { ...common, paths: () => null, points: { show: true, size: each.style === "marks" ? 9 : 4, fill: colour } };
    }
    return { ...common, width: 1.6, spanGaps: true, dash: each.style === "dashed" ? [6, 4] : undefined, points: { show: count < 3 } };
  }

  function draw(element) {
    if (element.childElementCount) return;
    const data = JSON.parse(element.dataset.chart);
    const span = data.x.at(-1) - data.x[0];
    const tick = data.daily || span > 2 * 86400 ? day : minute;
    const plot = new uPlot(
      {
        width: element.clientWidth,
        height: 260,
        tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
        scales: { x: span ? {} : { range: [data.x[0] - 86400, data.x[0] + 86400] } },
        series: [{ label: element.dataset.axis, value: (_, x) => (data.daily ? day : moment)(x) }, ...data.series.map((each, i) => series(each, i, data.x.length))],
        axes: [
          { space: 90, values: (_, xs) => xs.map(tick).map((text, i, all) => (text === all[i - 1] ? "" : text)), grid: { stroke: "#eef1f5" } },
          { size: 76, values: (_, ys) => ys.map((y) => (Math.abs(y) >= 1e6 ? short : number).format(y)), grid: { stroke: "#eef1f5" } },
        ],
      },
      [data.x, ...data.series.map((each) => each.values)],
      element,
    );
    new ResizeObserver(() => element.clientWidth && plot.setSize({ width: element.clientWidth, height: 260 })).observe(element);
  }

  const drawAll = () => document.querySelectorAll("[data-chart]").forEach(draw);
  document.addEventListener("htmx:afterSettle", drawAll);
  drawAll();
})();
