// What the list says of one call.

import { now } from "./api.js";
import { h } from "./dom.js";
import {
  addresses,
  callerName,
  clock,
  decimal,
  distance,
  fixTime,
  isCoarse,
  isOld,
  psapTitle,
  span,
  stateBadge,
  whoMarked,
} from "./format.js";
import { nearbyLine } from "./place.js";
import { say } from "./text.js";

/**
 * `hasNewer` says that the same caller has a newer live call.
 * @type {(session: Session, call: Summary, hasNewer: boolean) => HTMLElement}
 */
export function row(session, call, hasNewer) {
  const isTheOnlyCentre = session.psaps.every((psap) => psap.own === (psap.name === call.psap));
  const received = [clock(call.receivedAt), !isTheOnlyCentre && psapTitle(session, call.psap)];

  return h(
    "a",
    { href: `/calls/${call.id}`, "data-state": call.state },
    cell("who", h("span", {}, call.numbers[0] ?? say("number.none")), callerName(call)),
    whereabouts(call),
    cell("state", stateBadge(call.state), received.filter(Boolean).join(" · ")),
    h("div", { class: "marks" }, marks(call, hasNewer)),
  );
}

/** @type {(call: Summary, hasNewer: boolean) => HTMLElement} */
function marks(call, hasNewer) {
  const signs = call.languages.some((language) => language.is_sign_language);

  return h(
    "div",
    {},
    signs && h("span", { class: "badge sign" }, say("signLanguage")),
    chatBadge(call),
    ...doubts(call, hasNewer),
    h("small", {}, handling(call)),
  );
}

/** @type {(name: string, first: HTMLElement, second: Child) => HTMLElement} */
const cell = (name, first, second) => h("div", { class: `cell ${name}` }, first, h("small", {}, second));

/** @type {(call: Summary) => HTMLElement | null} */
function chatBadge({ chat }) {
  if (!chat) return null;
  if (chat.unansweredSince === null) return h("span", { class: "badge sign" }, say("chat"));
  return h("span", { class: "badge new unanswered" }, say("mark.unanswered"));
}

/**
 * Keeps the place of a call that has left the list, until the rows may move.
 * @type {() => HTMLElement}
 */
export const gap = () => h("p", { class: "gap" }, say("list.gone"));

/** @type {(call: Summary) => HTMLElement} */
function whereabouts(call) {
  const fix = call.fix.expiresAt > now() ? call.fix : null;
  const accuracy = fix?.radius == null ? "" : ` ± ${distance(fix.radius)}`;
  const position = fix?.at && decimal(fix.at) + accuracy;
  const estimate =
    fix && call.nearby && h("span", {}, h("i", {}, say("nearby.short")), " ", nearbyLine(call.nearby));

  // The caller's own address comes first, and the coordinates only where there is room.
  const [first, second] = [fix && addresses(fix.addresses), estimate, position].filter(Boolean);
  return cell("where", h("span", {}, first ?? say("position.none")), second);
}

/**
 * Why the position may not be where help is needed.
 * @type {(call: Summary, hasNewer: boolean) => HTMLElement[]}
 */
function doubts(call, hasNewer) {
  const { fix } = call;
  const isLocated = fix.expiresAt > now() && (fix.at !== null || fix.addresses.length > 0);
  const isElsewhere = call.isOutsideAreas || (call.servedBy !== null && call.servedBy !== call.psap);

  const texts = [
    isLocated && isOld(call) && say("mark.old", span(now() - fixTime(call))),
    isLocated && fix.at && isCoarse(fix) && say(fix.radius === null ? "mark.noAccuracy" : "mark.coarse"),
    Boolean(call.chat?.silentSince) && say("mark.silent"),
    hasNewer && say("mark.newer"),
    isElsewhere && say("mark.elsewhere"),
    call.updatesStoppedAt !== null && say("mark.stopped"),
  ];
  return texts.flatMap((text) => (text ? [h("span", { class: "badge doubt" }, text)] : []));
}

/**
 * Who has the call, or how long it has waited for somebody.
 * @type {(call: Summary) => string}
 */
function handling({ state, acknowledged, receivedAt }) {
  if (acknowledged) return say("call.heldBy", whoMarked(acknowledged));
  return state === "new" ? say("list.waiting", span(now() - receivedAt)) : "";
}
