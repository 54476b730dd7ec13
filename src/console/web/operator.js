// The operator's view. It holds no caller data.

import { now, request } from "./api.js";
import { h, panel, update } from "./dom.js";
import { age, psapTitle, span } from "./format.js";
import { MapView } from "./map.js";
import { language, say, term } from "./text.js";

const RELOAD_MS = 5000;
const EXPIRY_WARNING_MS = 30 * 86_400_000;

/** @type {(session: Session, areas: Promise<Area[]>) => Page} */
export function operatorPage(session, areas) {
  /** @type {Overview | null} */
  let overview = null;
  let reloadAt = 0;
  let failed = false;

  const map = new MapView();
  const tables = h("div", { class: "tables" });
  areas.then((all) => map.show({ areas: all, label: (area) => psapTitle(session, area.to) }));

  /** @returns {Promise<void>} */
  async function load() {
    reloadAt = Date.now() + RELOAD_MS;
    try {
      overview = await request("operator");
      failed = false;
    } catch {
      failed = true;
    }
  }

  return {
    element: h(
      "main",
      { class: "operator" },
      h("h1", { class: "unseen" }, say("nav.operator")),
      tables,
      map.element,
    ),
    changed() {},
    tick() {
      if (Date.now() > reloadAt) load();
      update(
        tables,
        failed && h("p", { class: "alarm" }, say("failed")),
        ...(overview ? panels(overview) : []),
      );
    },
  };
}

/** @type {(overview: Overview) => Child[]} */
function panels({ peers, clients, certificates }) {
  /** @type {(party: Party) => string} */
  const heard = (party) => (party.lastHeard === null ? say("never") : age(party.lastHeard));
  /** @type {(party: Party) => Child} */
  const streams = (party) =>
    party.streams > 0
      ? h("span", { class: "badge live" }, say("connected", party.streams))
      : say("notConnected");

  return [
    panel(
      say("peers"),
      table(
        [say("name"), say("role"), say("lastHeard"), say("certificate")],
        peers.map((peer) => [peer.name, term("role", peer.role), heard(peer), expiry(peer.certificateEnds)]),
      ),
    ),
    panel(
      say("clients"),
      table(
        [say("name"), say("psap"), say("stream"), say("lastHeard"), say("certificate")],
        clients.map((client) => [
          client.name,
          client.role,
          streams(client),
          heard(client),
          expiry(client.certificateEnds),
        ]),
      ),
    ),
    panel(
      say("ownCertificates"),
      table(
        [say("name"), say("certificate")],
        certificates.map(({ name, ends }) => [name, expiry(ends)]),
      ),
    ),
  ];
}

/** @type {(ends: number | null) => Child} */
function expiry(ends) {
  if (ends === null) return "—";
  const date = new Date(ends).toLocaleDateString(language(), { dateStyle: "medium" });
  if (ends - now() > EXPIRY_WARNING_MS) return date;
  return h(
    "span",
    { class: "badge new" },
    ends < now() ? say("expired") : say("expiresIn", span(ends - now())),
  );
}

/** @type {(headings: string[], rows: Child[][]) => HTMLElement} */
function table(headings, rows) {
  const head = h("tr", {}, ...headings.map((heading) => h("th", { scope: "col" }, heading)));

  // A narrow screen has no room for columns, so there each value is shown beside its label.
  /** @type {(cell: Child, column: number) => HTMLElement} */
  const labelled = (cell, column) => h("td", { "data-label": headings[column] ?? "" }, cell);
  const body = rows.map((cells) => h("tr", {}, ...cells.map(labelled)));

  return h("table", { class: "records" }, h("thead", {}, head), h("tbody", {}, ...body));
}
