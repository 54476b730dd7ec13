// Which of the live calls the list shows, and in which order.

import { h } from "./dom.js";
import { isCoarse, isOld } from "./format.js";
import { say } from "./text.js";

/** @typedef {"state" | "position" | "psap" | "order"} Name */

/**
 * Empty means no filter. These last while the call taker opens calls, and not past a reload, so
 * that the next shift does not inherit a filter that hides calls.
 * @type {Record<Name, string>}
 */
const chosen = { state: "", position: "", psap: "", order: "" };

/** @type {Record<string, (call: Summary) => boolean>} */
const POSITION_TESTS = {
  good: (call) => call.fix.at !== null && !isOld(call) && !isCoarse(call.fix),
  doubtful: (call) => call.fix.at !== null && (isOld(call) || isCoarse(call.fix)),
  none: (call) => call.fix.at === null,
};

/** @type {(session: Session, changed: () => void) => HTMLElement[]} */
export function filterMenus(session, changed) {
  /** @type {(name: Name, label: string, options: [string, string][]) => HTMLElement} */
  function menu(name, label, options) {
    const items = options.map(([value, text]) =>
      h("option", { value, selected: value === chosen[name] }, text),
    );
    const select = h("select", { id: `filter-${name}` }, ...items);
    select.addEventListener("change", () => {
      chosen[name] = select.value;
      changed();
    });
    return h("div", {}, h("label", { for: select.id }, label), select);
  }

  /** @type {[string, string][]} */
  const centres = session.psaps.filter((psap) => psap.own).map((psap) => [psap.name, psap.title]);
  return [
    menu("state", say("filter.state"), [
      ["", say("filter.all")],
      ["new", say("filter.new")],
      ["acknowledged", say("filter.acknowledged")],
    ]),
    menu("position", say("position"), [
      ["", say("filter.all")],
      ["good", say("filter.good")],
      ["doubtful", say("filter.doubtful")],
      ["none", say("filter.none")],
    ]),
    ...(centres.length > 1 ? [menu("psap", say("psap"), [["", say("filter.all")], ...centres])] : []),
    menu("order", say("filter.order"), [
      ["", say("filter.newest")],
      ["oldest", say("filter.oldest")],
    ]),
  ];
}

/**
 * `calls` are newest first.
 * @type {(calls: Summary[]) => Summary[]}
 */
export function filtered(calls) {
  const hasPosition = POSITION_TESTS[chosen.position] ?? (() => true);
  const kept = calls.filter(
    (call) =>
      (!chosen.state || call.state === chosen.state) &&
      (!chosen.psap || call.psap === chosen.psap) &&
      hasPosition(call),
  );
  return chosen.order === "oldest" ? kept.reverse() : kept;
}
