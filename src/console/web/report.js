// The figures for a range of days. They hold no caller data.

import { needsDatabase, request, statusOf } from "./api.js";
import { bars, count, numberTable, share, timeline } from "./charts.js";
import { h, panel, update } from "./dom.js";
import { psapTitle } from "./format.js";
import { language, say, term } from "./text.js";

const DAY_MS = 86_400_000;
/** A longer range has a column for each month, and then for each year. */
const MAX_COLUMNS = 125;
/** The gateway gives a report 20 s. */
const DEADLINE_MS = 60_000;
/** @type {("routed" | "accuracy" | "age" | "time_to_acknowledge" | "misses_by_interface")[]} */
const BREAKDOWNS = ["time_to_acknowledge", "accuracy", "age", "routed", "misses_by_interface"];

/** @type {(session: Session) => Page} */
export function reportPage(session) {
  const [from, to] = [h("input", { type: "date", id: "from" }), h("input", { type: "date", id: "to" })];
  const [psap, provider] = [h("select", { id: "psap" }), h("select", { id: "provider" })];
  const [note, results] = [h("p", { role: "status", class: "note" }), h("div", { class: "results" })];
  const choice = () => ({ from: from.value, to: to.value, psap: psap.value, provider: provider.value });
  let asked = 0;

  /** @returns {Promise<void>} */
  async function load() {
    // Requests are numbered, so that a slow answer cannot replace that of a later request.
    const own = ++asked;
    update(note, say("loading"));
    results.replaceChildren();
    try {
      /** @type {ReportAnswer} */
      const answer = await request("report", choice(), DEADLINE_MS);
      if (own !== asked) return;

      [from.value, to.value] = [answer.days.from, answer.days.to];
      for (const row of answer.psaps) if (row.psap) offer(psap, row.psap, psapTitle(session, row.psap));
      for (const row of answer.providers) if (row.provider) offer(provider, row.provider, row.provider);
      update(note, say("report.zone", answer.days.time_zone));
      update(results, ...panels(session, answer));
    } catch (error) {
      if (own === asked) update(note, causeOf(error));
    }
  }

  /** @returns {Promise<void>} */
  async function download() {
    // A spreadsheet that writes a decimal comma expects semicolons, and it goes by the computer's language.
    const separator = (0.5).toLocaleString().includes(",") ? ";" : ",";
    try {
      const file = new Blob([await request("report/csv", [choice(), separator], DEADLINE_MS)], {
        type: "text/csv",
      });
      const link = h("a", {
        href: URL.createObjectURL(file),
        download: `calls-${from.value}-${to.value}.csv`,
      });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), DEADLINE_MS);
    } catch (error) {
      update(note, causeOf(error));
    }
  }

  for (const menu of [psap, provider]) offer(menu, "", say("report.all"));
  for (const { name, title } of session.psaps) offer(psap, name, title);

  const form = h(
    "form",
    {
      submit: (event) => {
        event.preventDefault();
        load();
      },
    },
    h("label", {}, say("report.from"), from),
    h("label", {}, say("report.to"), to),
    h("label", {}, say("psap"), psap),
    h("label", {}, say("provider"), provider),
    h("button", { class: "primary", id: "show" }, say("report.show")),
    h("button", { type: "button", id: "export", click: download }, say("report.export")),
  );

  load();
  const title = h("h1", { class: "unseen" }, say("nav.report"));
  return { element: h("main", { class: "report" }, title, form, note, results), changed() {}, tick() {} };
}

/** @type {(menu: HTMLSelectElement, value: string, text: string) => void} */
function offer(menu, value, text) {
  if (![...menu.options].some((option) => option.value === value)) menu.append(h("option", { value }, text));
}

/** @type {(error: unknown) => string} */
function causeOf(error) {
  if (statusOf(error) === 400) return say("report.badRange");
  return needsDatabase(error) ? say("needsDatabase") : say("failed");
}

/** @type {(session: Session, answer: ReportAnswer) => Child[]} */
function panels(session, { days, psaps, providers }) {
  const outcomes = [
    { name: "taken", label: say("report.taken") },
    { name: "waiting", label: say("report.waiting") },
    { name: "missed", label: say("report.notTaken") },
  ];
  /** @type {(name: (typeof BREAKDOWNS)[number]) => Child} */
  const breakdown = (name) => {
    // An empty band of a scale is worth showing. Any other empty part, such as a way of routing that is not
    // set up, is left out.
    const parts = Object.entries(days.total[name]).filter(
      ([part, value]) => value > 0 || /^(up_to|over)_/.test(part),
    );
    return panel(say(`report.${name}`), bars(parts.map(([part, value]) => [term("band", part), value])));
  };

  return [
    headlines(days.total),
    h(
      "div",
      { class: "wide" },
      panel(say("report.calls"), timeline(say("report.calls"), outcomes, periods(days))),
    ),
    ...BREAKDOWNS.map(breakdown),
    rowsPanel(say("report.byPsap"), say("psap"), psaps, (row) =>
      row.psap ? psapTitle(session, row.psap) : say("report.several"),
    ),
    rowsPanel(
      say("report.byProvider"),
      say("provider"),
      providers.filter((row) => row.calls > 0),
      (row) => row.provider ?? say("band.unknown"),
    ),
  ];
}

/** @type {(total: Figures) => HTMLElement} */
function headlines(total) {
  /** @type {(value: string, caption: string) => HTMLElement} */
  const figure = (value, caption) => h("p", {}, h("strong", {}, value), h("small", {}, caption));
  return h(
    "div",
    { class: "wide figures" },
    figure(count(total.calls), say("report.calls")),
    figure(`${count(total.not_taken)} (${share(total.not_taken, total.calls)})`, say("report.notTaken")),
    figure(meanWait(total), say("report.meanWait")),
    figure(`${count(total.look_up_misses)} / ${count(total.look_ups)}`, say("report.misses_by_interface")),
  );
}

/** @type {(figures: Figures) => string} */
const meanWait = ({ mean_seconds_to_acknowledge: mean }) =>
  mean === null ? "—" : `${mean.toLocaleString(language(), { maximumFractionDigits: 1 })}\u00a0s`;

/** @type {(title: string, heading: string, rows: ReportRow[], name: (row: ReportRow) => string) => Child} */
function rowsPanel(title, heading, rows, name) {
  const headings = ["calls", "taken", "notTaken", "meanWait", "passedOn", "misses_by_interface"].map((key) =>
    say(`report.${key}`),
  );
  const cells = rows.map((row) => [
    name(row),
    ...[row.calls, row.acknowledged, row.not_taken].map(count),
    meanWait(row),
    ...[row.transferred_out, row.look_up_misses].map(count),
  ]);
  return (
    rows.length > 0 &&
    h("div", { class: "wide" }, panel(title, numberTable(title, [heading, ...headings], cells)))
  );
}

/**
 * Every day, month or year of the range, also those with no calls.
 * @type {(report: ReportAnswer["days"]) => import("./charts.js").Column[]}
 */
function periods({ from, to, rows }) {
  const [first, last] = [Date.parse(from), Date.parse(to)];
  const days = (last - first) / DAY_MS + 1;
  // `digits` is how many characters of an ISO date name a period: a day, a month or a year. `step` is a
  // number of days small enough to skip no period.
  const [digits, step] = days <= MAX_COLUMNS ? [10, 1] : days <= MAX_COLUMNS * 28 ? [7, 28] : [4, 365];

  /** @type {Map<string, number[]>} */
  const sums = new Map();
  for (let time = first; time < last + step * DAY_MS; time += step * DAY_MS)
    sums.set(new Date(Math.min(time, last)).toISOString().slice(0, digits), [0, 0, 0]);

  for (const { day, acknowledged, waiting, not_taken: notTaken } of rows) {
    const period = day?.slice(0, digits) ?? "";
    sums.set(
      period,
      [acknowledged, waiting, notTaken].map((value, index) => value + (sums.get(period)?.[index] ?? 0)),
    );
  }

  const format = new Intl.DateTimeFormat(language(), {
    timeZone: "UTC",
    year: "numeric",
    month: digits > 4 ? "short" : undefined,
    day: digits > 7 ? "numeric" : undefined,
  });
  return [...sums].map(([period, values]) => ({ label: format.format(Date.parse(period)), values }));
}
