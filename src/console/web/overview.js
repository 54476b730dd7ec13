// The map of the live calls, beside the list.

import { now } from "./api.js";
import { isOwn } from "./format.js";
import { MapView } from "./map.js";
import { say } from "./text.js";

/** In a flood the calls change all the time, and the map is redrawn no more often than this. */
const REDRAW_MS = 1000;

export class OverviewMap {
  #map;
  #pick;
  /** @type {Area[]} */
  #areas = [];
  /** The calls that were last looked at, and what was drawn of them. @type {Summary[] | null} */
  #calls = null;
  /** @type {Caller[]} */
  #callers = [];
  #nextDrawAt = 0;
  /** When the first of the positions on the map expires. */
  #firstExpiry = Infinity;

  /**
   * @param {Session} session
   * @param {Promise<Area[]>} areas
   * @param {(id: string) => void} pick Opens a call.
   */
  constructor(session, areas, pick) {
    this.#map = new MapView();
    this.#pick = pick;
    this.element = this.#map.element;

    areas.then((all) => {
      this.#areas = all.filter((area) => isOwn(session, area.to));
      this.#draw();
    });
  }

  /** @type {(calls: Summary[]) => void} */
  show = (calls) => {
    const hasNews = calls !== this.#calls && Date.now() >= this.#nextDrawAt;
    if (!hasNews && now() < this.#firstExpiry) return;

    const time = now();
    const current = calls.filter((call) => endOf(call) > time);
    this.#calls = calls;
    this.#firstExpiry = current.reduce((first, call) => Math.min(first, endOf(call)), Infinity);

    const callers = current.flatMap(caller);
    const isSame =
      callers.length === this.#callers.length &&
      callers.every((one, index) => looksSame(one, this.#callers[index]));
    if (isSame) return;

    this.#callers = callers;
    this.#nextDrawAt = Date.now() + REDRAW_MS;
    this.#draw();
  };

  /** @returns {void} */
  #draw() {
    this.#map.show({ areas: this.#areas, callers: this.#callers, pick: this.#pick });
  }
}

/** @type {(call: Summary) => number} */
const endOf = (call) => Math.min(call.expiresAt, call.fix.expiresAt);

/** @type {(call: Summary) => Caller[]} */
function caller({ id, state, fix, numbers }) {
  if (!fix.at || state === "ended") return [];
  return [{ id, at: fix.at, state, label: numbers[0] ?? say("number.none") }];
}

/** @type {(a: Caller, b: Caller | undefined) => boolean} */
const looksSame = (a, b) =>
  a.id === b?.id && a.state === b.state && a.label === b.label && a.at[0] === b.at[0] && a.at[1] === b.at[1];
