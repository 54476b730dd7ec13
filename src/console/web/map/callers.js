// All the live calls on one map. Those that would cover each other become one mark with their count.

import { h } from "../dom.js";
import { between, blankCanvas, onScreen, project } from "./mercator.js";

/** @typedef {{at: Point, callers: Caller[], waiting: number}} Mark */

/** In pixels: callers within this distance of a mark join it. */
const GATHER = 40;

export class CallerLayer {
  canvas = h("canvas", { class: "callers", "aria-hidden": "true" });
  /** @type {Caller[]} */
  #callers = [];
  #zoom = 0;
  /** On the unit square. @type {Mark[]} */
  #marks = [];
  /** @type {View | null} */
  #view = null;

  /** @type {(callers: Caller[], view: View) => void} */
  show = (callers, view) => {
    if (callers.length === 0 && this.#marks.length === 0) return;
    if (callers !== this.#callers || view.zoom !== this.#zoom) this.#marks = gather(callers, view.world);
    this.#callers = callers;
    this.#zoom = view.zoom;
    this.#view = view;

    const pen = blankCanvas(this.canvas, view);
    if (pen) paint(pen, this.#marks, view, getComputedStyle(this.canvas));
  };

  /**
   * The callers under a pixel.
   * @type {(pixel: Point) => Caller[]}
   */
  under = (pixel) => {
    const view = this.#view;
    const mark =
      view && this.#marks.find((mark) => between(onScreen(view, mark.at), pixel) <= radiusOf(mark) + 4);
    return mark?.callers ?? [];
  };
}

/** @type {(callers: Caller[], world: number) => Mark[]} */
function gather(callers, world) {
  const reach = GATHER / world;
  /** The marks in each square of that size. @type {Map<number, Mark[]>} */
  const squares = new Map();
  /** @type {(at: Point, across: number, down: number) => number} */
  const square = ([x, y], across, down) =>
    (Math.floor(x / reach) + across) * 2 ** 26 + Math.floor(y / reach) + down;

  /** @type {(at: Point) => Mark | undefined} */
  function markNear(at) {
    for (const across of [0, -1, 1]) {
      for (const down of [0, -1, 1]) {
        const mark = squares.get(square(at, across, down))?.find((mark) => between(mark.at, at) < reach);
        if (mark) return mark;
      }
    }
  }

  // The oldest call holds a mark's place, so that a new call moves no mark.
  for (const caller of callers.toSorted((a, b) => (a.id < b.id ? -1 : 1))) {
    const at = project(caller.at);
    const mark = markNear(at) ?? { at, callers: [], waiting: 0 };
    if (mark.callers.length === 0)
      squares.set(square(at, 0, 0), [...(squares.get(square(at, 0, 0)) ?? []), mark]);

    mark.callers.push(caller);
    mark.waiting += caller.state === "new" ? 1 : 0;
  }
  return [...squares.values()].flat();
}

/** @type {(mark: Mark) => number} */
const radiusOf = ({ callers }) => (callers.length === 1 ? 8 : 9 + 3 * String(callers.length).length);

/**
 * A mark is filled while one of its calls is unanswered, and hollow otherwise, so that the two can be told
 * apart without seeing colour.
 * @type {(pen: CanvasRenderingContext2D, marks: Mark[], view: View, theme: CSSStyleDeclaration) => void}
 */
function paint(pen, marks, view, theme) {
  const [urgent = "", calm = "", onUrgent = "", panel = ""] = ["urgent", "accent", "on-strong", "panel"].map(
    (name) => theme.getPropertyValue(`--${name}`),
  );
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.font = "700 13px system-ui, sans-serif";

  for (const mark of marks) {
    const [x, y] = onScreen(view, mark.at);
    if (x < -GATHER || y < -GATHER || x > view.width + GATHER || y > view.height + GATHER) continue;

    const isWaiting = mark.waiting > 0;
    pen.fillStyle = isWaiting ? urgent : panel;
    pen.strokeStyle = isWaiting ? panel : calm;
    pen.lineWidth = isWaiting ? 2 : 3;

    pen.beginPath();
    pen.arc(x, y, radiusOf(mark), 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();

    pen.fillStyle = isWaiting ? onUrgent : calm;
    if (mark.callers.length > 1) pen.fillText(String(mark.callers.length), x, y + 1);
  }
}
