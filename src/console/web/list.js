// The live list, and the search by number or query key.

import { needsDatabase, now, request, statusOf } from "./api.js";
import { h, update } from "./dom.js";
import { addresses, age, callerName, clock, decimal, distance, psapTitle, stateBadge } from "./format.js";
import { say } from "./text.js";

/** In a surge, older calls are reached by searching. */
const MAX_ROWS = 200;

/** @type {(session: Session, liveCalls: () => Summary[], go: (path: string) => void) => Page} */
export function listPage(session, liveCalls, go) {
  /** The answer to the last search, while its text is still in the box. @type {Summary[] | null} */
  let found = null;
  let failure = "";
  const input = h("input", {
    id: "number",
    type: "search",
    inputmode: "tel",
    autocomplete: "off",
    autofocus: true,
    input: reset,
  });
  const note = h("p", { role: "status", class: "note" });
  const rows = h("ol", { class: "calls" });
  const form = h(
    "form",
    { role: "search", submit: (event) => (event.preventDefault(), search(true)) },
    h("label", { for: "number" }, say("search.label")),
    input,
    h("button", { class: "primary" }, say("search")),
  );

  /** @returns {void} */
  function reset() {
    [found, failure] = [null, ""];
    draw();
  }

  /** @type {(open: boolean) => Promise<void>} */
  async function search(open) {
    const number = input.value;
    if (!number.trim()) return reset();
    try {
      /** @type {Summary[]} */
      const calls = await request("search", number);
      if (number !== input.value) return;
      [found, failure] = [calls, ""];
      if (open && calls.length === 1 && calls[0]?.state !== "ended") return go(`/calls/${calls[0]?.id}`);
    } catch (error) {
      const cause = needsDatabase(error) ? say("needsDatabase") : say("failed");
      [found, failure] = [[], statusOf(error) === 400 ? say("search.needsCode") : cause];
    }
    draw();
  }

  /** @returns {void} */
  function draw() {
    found = found?.filter((call) => call.expiresAt > now()) ?? null;
    const calls = found ?? liveCalls();
    const empty = found ? say("search.none") : say("list.empty");
    const count = found ? say("search.found", calls.length) : say("list.count", calls.length);
    update(
      note,
      failure || (calls.length === 0 ? empty : count),
      calls.length > MAX_ROWS && ` ${say("list.cut", MAX_ROWS)}`,
    );
    place(
      rows,
      calls.slice(0, MAX_ROWS).map((call) => row(session, call)),
    );
  }

  return {
    element: h("main", { class: "list" }, h("h1", { class: "unseen" }, say("nav.calls")), form, note, rows),
    changed(id, isNew) {
      // The voice can beat the data, so a search is repeated for a call that has just come.
      if (found && (!id || isNew || found.some((call) => call.id === id))) search(false);
    },
    tick: draw,
  };
}

/**
 * Each call keeps its own element, so the focus stays on a call when a new one comes in above.
 * @type {(list: HTMLElement, wanted: HTMLElement[]) => void}
 */
function place(list, wanted) {
  const ids = new Set(wanted.map((item) => item.id));
  for (const old of [...list.children]) if (!ids.has(old.id)) old.remove();
  wanted.forEach((item, index) => {
    const old = list.children[index];
    if (old?.id === item.id) update(old, ...item.childNodes);
    else list.insertBefore(item, old ?? null);
  });
  while (list.children.length > wanted.length) list.lastElementChild?.remove();
}

/** @type {(session: Session, call: Summary) => HTMLElement} */
function row(session, call) {
  const fix = call.fix.expiresAt > now() ? call.fix : null;
  const accuracy = fix?.radius == null ? "" : ` ± ${distance(fix.radius)}`;
  const [where, more] = [fix && addresses(fix.addresses), fix?.at && decimal(fix.at) + accuracy].filter(
    Boolean,
  );
  const signs = call.languages.some((language) => language.is_sign_language);
  /** @type {(name: string, first: Child, second?: Child) => HTMLElement} */
  const cell = (name, first, second) =>
    h("span", { class: name }, h("span", {}, first), h("small", {}, second));
  return h(
    "li",
    { id: `call-${call.id}` },
    h(
      "a",
      { href: `/calls/${call.id}` },
      cell("state", stateBadge(call.state), signs && h("span", { class: "badge sign" }, say("signLanguage"))),
      cell("who", call.numbers[0] ?? say("number.none"), callerName(call)),
      cell("where", where ?? say("position.none"), more),
      cell("when", clock(call.receivedAt), `${age(call.receivedAt)} · ${psapTitle(session, call.psap)}`),
    ),
  );
}
