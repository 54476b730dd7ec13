// Bar charts. Each is a table too, so that its numbers can be read without seeing it.

import { h, svg } from "./dom.js";
import { language, say } from "./text.js";

/** @typedef {{name: string, label: string}} Series */
/** @typedef {{label: string, values: number[]}} Column */

/** @type {(value: number) => string} */
export const count = (value) => value.toLocaleString(language());

/** @type {(part: number, whole: number) => string} */
export const share = (part, whole) => (part / (whole || 1)).toLocaleString(language(), { style: "percent" });

/**
 * The first cell of a row names it.
 * @type {(caption: string, headings: string[], rows: Child[][]) => HTMLElement}
 */
export function numberTable(caption, headings, rows) {
  const head = h("tr", {}, ...headings.map((heading) => h("th", { scope: "col" }, heading)));
  const body = rows.map(([name, ...cells]) =>
    h("tr", {}, h("th", { scope: "row" }, name), ...cells.map((cell) => h("td", {}, cell))),
  );
  const table = h("table", { class: "numbers" }, h("thead", {}, head), h("tbody", {}, ...body));
  return h("div", { class: "scrolls", role: "group", "aria-label": caption, tabindex: 0 }, table);
}

/**
 * A bar for each part of a whole.
 * @type {(parts: [string, number][]) => HTMLElement}
 */
export function bars(parts) {
  const whole = parts.reduce((sum, [, value]) => sum + value, 0);
  if (whole === 0) return h("p", { class: "note" }, say("report.none"));

  const rows = parts.map(([label, value]) => {
    const bar = svg(
      "svg",
      { "aria-hidden": "true" },
      svg("rect", { width: `${(100 * value) / whole}%`, height: "100%" }),
    );
    return h(
      "tr",
      {},
      h("th", { scope: "row" }, label),
      h("td", { class: "bar" }, bar),
      h("td", {}, count(value)),
      h("td", {}, share(value, whole)),
    );
  });
  return h("table", { class: "numbers bars" }, h("tbody", {}, ...rows));
}

/**
 * Stacked columns over time, with their table folded below.
 * @type {(title: string, series: Series[], columns: Column[]) => HTMLElement}
 */
export function timeline(title, series, columns) {
  const highest = Math.max(1, ...columns.map(({ values }) => values.reduce((a, b) => a + b, 0)));
  const shapes = columns.flatMap(({ label, values }, place) => {
    let top = highest;
    return values.map((value, index) => {
      top -= value;
      const tip = svg("title", {}, `${label} · ${series[index]?.label}: ${count(value)}`);
      return svg(
        "rect",
        { class: series[index]?.name ?? "", x: place + 0.1, width: 0.8, y: top, height: value },
        tip,
      );
    });
  });

  const frame = { viewBox: `0 0 ${columns.length} ${highest}`, preserveAspectRatio: "none" };
  const ends = [columns[0], columns.length > 1 ? columns.at(-1) : undefined];
  const rows = columns.map(({ label, values }) => [label, ...values.map(count)]);
  return h(
    "div",
    { class: "timeline" },
    h("ul", { class: "legend" }, ...series.map(({ name, label }) => h("li", { class: name }, label))),
    h("small", { class: "highest" }, count(highest)),
    svg("svg", { role: "img", "aria-label": title, ...frame }, ...shapes),
    h("div", { class: "ends" }, ...ends.map((column) => h("small", {}, column?.label))),
    h(
      "details",
      {},
      h("summary", {}, say("report.asTable")),
      numberTable(title, [say("report.period"), ...series.map((one) => one.label)], rows),
    ),
  );
}
