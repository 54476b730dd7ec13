// What a call taker must know before anything else, at the top of a call's page.

import { now } from "./api.js";
import { h, update } from "./dom.js";
import { clock, isOwn, psapTitle } from "./format.js";
import { say } from "./text.js";

const EXPIRY_NOTICE_MS = 5 * 60_000;

/** @typedef {{kind: string, text: string, action?: Child}} Notice */

export class Notices {
  element = h("div", { class: "notices", role: "alert" });
  /** The kinds on show, from the top. @type {string[]} */
  #kinds = [];

  /**
   * A new notice goes below those on show, so that no button moves just as somebody clicks it.
   * @type {(session: Session, call: Summary | undefined) => void}
   */
  show = (session, call) => {
    const notices = call ? noticesOf(session, call) : [];
    const byKind = new Map(notices.map((notice) => [notice.kind, notice]));
    this.#kinds = [...new Set([...this.#kinds, ...byKind.keys()])].filter((kind) => byKind.has(kind));

    const ordered = this.#kinds.flatMap((kind) => byKind.get(kind) ?? []);
    const boxes = ordered.map(({ kind, text, action }) =>
      h("div", { class: "notice", "data-notice": kind }, h("p", {}, text), action),
    );
    update(this.element, ...boxes);
  };
}

/** @type {(session: Session, call: Summary) => Notice[]} */
function noticesOf(session, call) {
  const ofLiveCall = call.state === "ended" ? [] : [area(session, call), stopped(call), silent(call)];
  return [newerCall(call), ...ofLiveCall, expiry(call)].flatMap((notice) => notice ?? []);
}

/** @type {(call: Summary) => Notice | null} */
function newerCall({ related }) {
  const newest = related.findLast((other) => other.isNewer);
  if (!newest) return null;

  const action = h("a", { class: "button", href: `/calls/${newest.id}` }, say("notice.newer.open"));
  return { kind: "newer", text: say("notice.newer"), action };
}

/** @type {(session: Session, call: Summary) => Notice | null} */
function area(session, { psap, servedBy, isOutsideAreas }) {
  if (isOutsideAreas) return { kind: "area", text: say("notice.outside") };
  if (servedBy === null) return null;

  const serving = psapTitle(session, servedBy);
  if (isOwn(session, psap)) {
    if (servedBy === psap) return null;
    const action = h("button", { "data-transfer": servedBy }, say("notice.transfer", serving));
    return { kind: "area", text: say("notice.otherArea", serving), action };
  }

  // The call is only shared with this centre, which cannot transfer it.
  const where = isOwn(session, servedBy) ? say("notice.ownArea") : say("notice.otherArea", serving);
  return { kind: "area", text: `${where} ${say("notice.inCharge", psapTitle(session, psap))}` };
}

/** @type {(call: Summary) => Notice | null} */
function stopped({ updatesStoppedAt }) {
  if (updatesStoppedAt === null) return null;
  return { kind: "stopped", text: say("notice.stopped", clock(updatesStoppedAt)) };
}

/** @type {(call: Summary) => Notice | null} */
function silent({ chat }) {
  if (!chat?.silentSince) return null;
  return { kind: "silent", text: say("notice.silent", clock(chat.silentSince)) };
}

/** @type {(call: Summary) => Notice | null} */
function expiry({ expiresAt }) {
  const left = expiresAt - now();
  if (left > EXPIRY_NOTICE_MS) return null;

  // In whole minutes, as a screen reader says the notice again at every change.
  return { kind: "expiry", text: say("notice.expiry", Math.ceil(left / 60_000), clock(expiresAt)) };
}
