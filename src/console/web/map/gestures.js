// Turns the mouse, fingers and keys into moves of the map.

import { between } from "./mercator.js";

/**
 * Pixels count from the surface's top left corner.
 * @typedef {object} Moves
 * @property {(pixels: Point) => void} pan
 * @property {(levels: number, still?: Point) => void} zoom
 * @property {(pixel: Point) => void} tap
 * @property {(pixel: Point | null) => void} hover
 */

const KEY_STEP = 80;
/** A press that moves farther is a drag. */
const TAP_SLACK = 5;
/** @type {Record<string, Point>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @type {(surface: SVGElement, moves: Moves) => void} */
export function listen(surface, moves) {
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  /** Where the press began, until it turns into a drag. @type {Point | null} */
  let pressed = null;

  /** @type {(event: MouseEvent) => Point} */
  const pixelOf = ({ clientX, clientY }) => {
    const box = surface.getBoundingClientRect();
    return [clientX - box.x, clientY - box.y];
  };

  surface.addEventListener("pointerdown", (event) => {
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pixelOf(event));
    pressed = pointers.size === 1 && event.button === 0 ? pixelOf(event) : null;
  });
  surface.addEventListener("pointerup", () => pressed && moves.tap(pressed));
  surface.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  surface.addEventListener("pointerleave", () => moves.hover(null));

  surface.addEventListener("pointermove", (event) => {
    const [last, now] = [pointers.get(event.pointerId), pixelOf(event)];
    if (!last) return moves.hover(now);
    if (pressed && between(pressed, now) <= TAP_SLACK) return;
    pressed = null;

    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, now);
    if (other) moves.zoom(Math.log2((between(now, other) + 1) / (between(last, other) + 1)));
    else moves.pan([now[0] - last[0], now[1] - last[1]]);
  });

  surface.addEventListener("wheel", (event) => {
    event.preventDefault();
    moves.zoom(-Math.sign(event.deltaY) / 3, pixelOf(event));
  });

  surface.addEventListener("keydown", (event) => {
    const arrow = ARROWS[event.key];
    if (arrow) moves.pan([arrow[0] * KEY_STEP, arrow[1] * KEY_STEP]);
    else if (["+", "=", "-"].includes(event.key)) moves.zoom(event.key === "-" ? -1 : 1);
    else return;
    event.preventDefault();
  });
}
