// The rows of the list. It copes with any number of calls, and keeps the rows still while somebody is
// choosing one.
//
// Every row has the same height, so only those in sight need to exist.

import { h, update } from "./dom.js";

/** Rows beyond each edge of the window, for the Tab key and a quick scroll to land on. */
const SPARE_ROWS = 10;
/** A pointer that has moved this lately may be on its way to a row. */
const AIMING_MS = 1000;
/** After this long without a sign of a person, new calls take their proper place again. */
const ABANDONED_MS = 60_000;
/** A click this soon after a row moved was meant for the row that was there before. */
const REACTION_MS = 700;

/** @typedef {{at: number, isUnderPointer: boolean}} Move */

export class Rows {
  element = h("ol", { class: "calls" });
  /** How many calls wait at the end, out of their order. */
  late = 0;

  /** The ids as they should be, and as they are on the page. @type {string[]} */
  #wanted = [];
  /** @type {string[]} */
  #placed = [];
  /** How many rows there were when they last moved. Those after them came late. */
  #settledCount = 0;
  /** @type {Map<string, HTMLElement>} */
  #items = new Map();
  /**
   * For each index, when a different call last moved there without the call taker asking.
   * @type {Map<number, Move>}
   */
  #moves = new Map();
  #isUnderPointer = false;
  #pointerMovedAt = -Infinity;
  #usedAt = performance.now();
  #content;

  /**
   * @param {(id: string) => HTMLElement} content What a row holds. Its call may have gone.
   * @param {() => void} misclicked Told when a click is ignored.
   */
  constructor(content, misclicked) {
    this.#content = content;

    // A finger does not hover, so it cannot hold the rows.
    this.element.addEventListener("pointerenter", (event) => {
      this.#isUnderPointer = event.pointerType !== "touch";
    });
    this.element.addEventListener("pointerleave", () => (this.#isUnderPointer = false));

    this.element.addEventListener("click", (event) => {
      if (!this.#isMisclick(event)) return;
      event.preventDefault();
      event.stopPropagation();
      misclicked();
    });
  }

  /**
   * Notes the signs of a person on `page`.
   * @type {(page: HTMLElement) => void}
   */
  watch = (page) => {
    for (const type of ["pointermove", "pointerdown", "keydown", "wheel"])
      page.addEventListener(type, () => (this.#usedAt = performance.now()), { passive: true });
    page.addEventListener("pointermove", () => (this.#pointerMovedAt = performance.now()));
  };

  /**
   * While a person is choosing, every row keeps its place and further calls go at the end.
   * @type {(ids: string[], mayHold: boolean) => void}
   */
  arrange = (ids, mayHold) => {
    const hasChanged = ids !== this.#wanted;
    this.#wanted = ids;

    if (!mayHold || !this.#isInUse()) {
      if (this.#placed !== ids) this.#settle({ isUnasked: true });
    } else if (hasChanged) {
      this.#placed = [...new Set([...this.#placed, ...ids])];
      this.late = this.#countLate();
    }
  };

  /**
   * Moves the rows now, because the call taker asked for it.
   * @type {(ids: string[]) => void}
   */
  rearrange = (ids) => {
    this.#wanted = ids;
    this.#settle({ isUnasked: false });
  };

  /**
   * Scrolling asks for this on every frame, and then only the rows that come into sight are filled.
   * @param {"all" | "missing"} which
   * @returns {void}
   */
  draw(which) {
    const count = this.#placed.length;
    this.element.style.height = `calc(${count} * var(--row))`;

    const inSight = this.#inSight();
    for (const [id, item] of this.#items) {
      const keepsFocus = item.contains(document.activeElement) && this.#placed.includes(id);
      if (keepsFocus) inSight.set(id, this.#placed.indexOf(id));
      if (inSight.has(id)) continue;
      item.remove();
      this.#items.delete(id);
    }

    // Each call keeps its own element, and with it the focus.
    const inOrder = [...inSight].sort(([, a], [, b]) => a - b);
    for (const [childIndex, [id, index]] of inOrder.entries()) {
      const item = this.#items.get(id) ?? h("li", { id: `call-${id}` });
      this.#items.set(id, item);

      item.style.top = `calc(${index} * var(--row))`;
      item.ariaPosInSet = String(index + 1);
      item.ariaSetSize = String(count);
      if (which === "all" || !item.firstChild) update(item, this.#content(id));

      const occupant = this.element.children[childIndex] ?? null;
      if (occupant !== item) this.element.insertBefore(item, occupant);
    }
  }

  /**
   * The ids of the rows in and near the window, each with its index.
   * @returns {Map<string, number>}
   */
  #inSight() {
    const { top, height } = this.element.getBoundingClientRect();
    const rowHeight = height / this.#placed.length;
    if (!(rowHeight > 0)) return new Map();

    const first = Math.max(0, Math.floor(-top / rowHeight) - SPARE_ROWS);
    const end = Math.max(0, Math.ceil((innerHeight - top) / rowHeight)) + SPARE_ROWS;
    return new Map(this.#placed.slice(first, end).map((id, offset) => [id, first + offset]));
  }

  /** @returns {boolean} */
  #isInUse() {
    const time = performance.now();
    if (time - this.#usedAt > ABANDONED_MS) return false;

    const isAiming = this.#isUnderPointer || time - this.#pointerMovedAt < AIMING_MS;
    const isScrolled = this.element.getBoundingClientRect().top < 0;
    return isAiming || isScrolled || this.element.querySelector(":focus-visible") !== null;
  }

  /**
   * Puts the rows in their proper order. Moves that nobody asked for are noted, to recognise a misclick.
   * @type {(how: {isUnasked: boolean}) => void}
   */
  #settle = ({ isUnasked }) => {
    const [before, ids] = [this.#placed, this.#wanted];
    if (isUnasked) {
      const move = { at: performance.now(), isUnderPointer: this.#isUnderPointer };
      for (const index of this.#inSight().values()) {
        if (ids[index] !== before[index]) this.#moves.set(index, move);
      }
    }

    this.#placed = ids;
    this.#settledCount = ids.length;
    this.late = 0;
  };

  /** @returns {number} */
  #countLate() {
    const wanted = new Set(this.#wanted);
    const remaining = this.#placed.filter((id) => wanted.has(id));
    const isInOrder = remaining.every((id, index) => id === this.#wanted[index]);
    return isInOrder ? 0 : this.#placed.slice(this.#settledCount).filter((id) => wanted.has(id)).length;
  }

  /** @type {(event: MouseEvent) => boolean} */
  #isMisclick = (event) => {
    const item = event.target instanceof Element ? event.target.closest("li") : null;
    const move = this.#moves.get(Number(item?.ariaPosInSet) - 1);
    if (!move || performance.now() - move.at > REACTION_MS) return false;

    return move.isUnderPointer || (event instanceof PointerEvent && event.pointerType === "touch");
  };
}
