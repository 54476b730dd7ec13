// What makes the map of use with no tiles: a labelled grid, and a scale.

import { svg } from "../dom.js";
import { distance } from "../format.js";
import { EQUATOR_METRES, pixelOf, placeOf } from "./mercator.js";

/**
 * Labelled meridians and parallels.
 * @type {(view: View) => SVGElement[]}
 */
export function grid(view) {
  const { width, height } = view;
  const [[west, south], [east, north]] = [placeOf(view, [0, height]), placeOf(view, [width, 0])];

  /** @type {(from: number, to: number, pixels: number) => [number, string][]} */
  const marks = (from, to, pixels) => {
    const step = round125(((to - from) * 240) / pixels);
    const values = Array.from(
      { length: Math.floor(to / step) - Math.floor(from / step) },
      (_, index) => (Math.floor(from / step) + index + 1) * step,
    );
    return values.map((value) => [
      value,
      `${value.toFixed(Math.max(0, -Math.floor(Math.log10(step) + 1e-9)))}°`,
    ]);
  };

  const meridians = marks(west, east, width).flatMap(([lon, text]) => {
    const [x] = pixelOf(view, [lon, south]);
    return [
      svg("path", { class: "grid", d: `M${x} 0V${height}` }),
      svg("text", { class: "mark", x: x + 4, y: 14 }, text),
    ];
  });
  const parallels = marks(south, north, height).flatMap(([lat, text]) => {
    const [, y] = pixelOf(view, [west, lat]);
    const clear = y > 34 && y < height - 50;
    return [
      svg("path", { class: "grid", d: `M0 ${y}H${width}` }),
      svg("text", { class: "mark", x: 4, y: y - 4 }, clear && text),
    ];
  });
  return [...meridians, ...parallels];
}

/** @type {(view: View) => SVGElement} */
export function scaleBar(view) {
  const [, lat] = placeOf(view, [0, view.height / 2]);
  const metresPerPixel = (EQUATOR_METRES * Math.cos((lat * Math.PI) / 180)) / view.world;
  const metres = round125(metresPerPixel * 120);

  const base = view.height - 38;
  const bar = svg("path", { d: `M12 ${base}v8h${metres / metresPerPixel}v-8` });
  return svg("g", { class: "scale" }, bar, svg("text", { x: 18, y: base + 2 }, distance(metres)));
}

/**
 * The largest of 1, 2, 5, 10, 20 and so on that is at most `limit`.
 * @type {(limit: number) => number}
 */
function round125(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((step) => step * power <= limit) ?? 1);
}
