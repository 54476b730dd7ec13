// The routing areas, and their names.

import { svg } from "../dom.js";
import { boxAround, boxAt, clamp, onScreen, overlap, project } from "./mercator.js";

const TINTS = 5;
/** In pixels. An area that is smaller gets no name. */
const LEAST_NAMED = 12;
const [LETTER_WIDTH, LABEL_HEIGHT] = [9, 18];
const MAX_NAMED = 200;

/** @typedef {{points: Point[], box: Box}} Ring */

/** Projecting a country's boundaries takes too long to do for each frame. @type {WeakMap<Area, Ring[]>} */
const projected = new WeakMap();

/** @type {(area: Area) => Ring[]} */
export function ringsOf(area) {
  const rings =
    projected.get(area) ??
    area.rings.flatMap((ring) => {
      const points = ring.map(project);
      const box = boxAround(points);
      return box ? [{ points, box }] : [];
    });
  projected.set(area, rings);
  return rings;
}

/** @type {(areas: Area[], view: View) => SVGElement[]} */
export function areaShapes(areas, view) {
  const destinations = [...new Set(areas.map((area) => area.to))];
  return areas.flatMap((area) => {
    const d = visibleRings(area, view).map((ring) => `${pathOf(ring)}Z`);
    const tint = destinations.indexOf(area.to) % TINTS;
    const title = svg("title", {}, `${area.label} → ${area.to}`);
    return d.length > 0 ? [svg("path", { class: `area tint${tint}`, d: d.join("") }, title)] : [];
  });
}

/**
 * Each name once, in the largest of its areas that has room for it.
 * @type {(areas: Area[], label: (area: Area) => string, view: View, space: import("./space.js").Space) => {element: SVGElement, box: Box}[]}
 */
export function areaNames(areas, label, view, space) {
  const rings = areas.flatMap((area) =>
    visibleRings(area, view).map((ring) => ({ text: label(area), ring, box: visibleBox(ring, view) })),
  );
  /** @type {(box: Box) => number} */
  const size = ([left, top, right, bottom]) => (right - left) * (bottom - top);
  const largestFirst = rings
    .filter(({ box }) => box[2] - box[0] >= LEAST_NAMED)
    .sort((a, b) => size(b.box) - size(a.box));

  const named = new Set();
  return largestFirst.slice(0, MAX_NAMED).flatMap(({ text, ring, box: [left, top, right, bottom] }) => {
    if (named.has(text)) return [];
    const inside = [0.5, 0.35, 0.65].flatMap((share) => middleAt(ring, top + (bottom - top) * share, view));
    /** @type {Point} */
    const below = [(left + right) / 2, bottom + LABEL_HEIGHT];

    /** @type {(at: Point) => Box} */
    const boxOf = (at) => boxAt(at, text.length * LETTER_WIDTH + 8, LABEL_HEIGHT);
    const at = (bottom - top < 40 ? [below, ...inside] : inside).find((place) => space.claim([boxOf(place)]));
    if (!at) return [];

    named.add(text);
    return [{ element: svg("text", { class: "label", x: at[0], y: at[1] + 5 }, text), box: boxOf(at) }];
  });
}

/** @type {(points: Point[]) => string} */
export const pathOf = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;

/**
 * In pixels, without the vertices that lie too close together to be seen.
 * @type {(area: Area, view: View) => Point[][]}
 */
function visibleRings(area, view) {
  const { left, top, width, height, world } = view;
  /** @type {Box} */
  const screen = [left / world, top / world, (left + width) / world, (top + height) / world];

  return ringsOf(area)
    .filter((ring) => overlap(ring.box, screen))
    .map(({ points }) => {
      /** @type {Point} */
      let last = [Infinity, Infinity];
      const apart = points.filter((point) => {
        const isApart = (Math.abs(point[0] - last[0]) + Math.abs(point[1] - last[1])) * world >= 1;
        if (isApart) last = point;
        return isApart;
      });
      return apart.map((point) => onScreen(view, point));
    });
}

/** @type {(ring: Point[], view: View) => Box} */
function visibleBox(ring, { width, height }) {
  const [left, top, right, bottom] = boxAround(ring) ?? [0, 0, 0, 0];
  return [clamp(left, 0, width), clamp(top, 0, height), clamp(right, 0, width), clamp(bottom, 0, height)];
}

/**
 * The middle of the widest stretch of a ring at height `y`. The middle of the ring's box would not do,
 * because it can lie in a neighbouring area.
 * @type {(ring: Point[], y: number, view: View) => Point[]}
 */
function middleAt(ring, y, { width }) {
  const crossings = ring.flatMap(([x1, y1], index) => {
    const [x2, y2] = ring[(index + 1) % ring.length] ?? [x1, y1];
    return y1 > y === y2 > y ? [] : [clamp(x1 + ((y - y1) / (y2 - y1)) * (x2 - x1), 0, width)];
  });
  crossings.sort((a, b) => a - b);

  const stretches = crossings.flatMap((from, index) =>
    index % 2 ? [] : [{ from, to: crossings[index + 1] ?? from }],
  );
  const [widest] = stretches.sort((a, b) => b.to - b.from - (a.to - a.from));
  return widest && widest.to > widest.from ? [[(widest.from + widest.to) / 2, y]] : [];
}
