// Lines on the screen: cutting them to a box, joining their pieces, and walking along them.

import { between } from "./mercator.js";

/** Ends within this many pixels count as meeting, because two tiles round the same point differently. */
const JOIN_GAP = 3;

/**
 * The stretches of a line that lie inside a box.
 * @type {(line: Point[], box: Box) => Point[][]}
 */
export function cutTo(line, box) {
  /** @type {Point[][]} */
  const stretches = [];
  let isInside = false;

  for (const [start, end] of segments(line)) {
    const [from, to] = shareInside(start, end, box);
    if (from < to && !isInside) stretches.push([partWay(start, end, from)]);
    if (from < to) stretches.at(-1)?.push(partWay(start, end, to));
    isInside = from < to && to === 1;
  }
  return stretches;
}

/**
 * Joins pieces whose ends meet, as tiles cut a street at every junction and at their own edges.
 * @type {(pieces: Point[][]) => Point[][]}
 */
export function joined(pieces) {
  const left = [...pieces].sort((a, b) => lengthOf(a) - lengthOf(b));
  const lines = [];

  for (let line = left.pop(); line; line = left.pop()) {
    extend(line, left);
    extend(line.reverse(), left);
    lines.push(line);
  }
  return lines;
}

/** @type {(line: Point[]) => number} */
export const lengthOf = (line) => segments(line).reduce((sum, [start, end]) => sum + between(start, end), 0);

/**
 * The point after so many pixels. Past either end, the line goes straight on.
 * @type {(line: Point[], pixels: number) => Point}
 */
export function along(line, pixels) {
  const all = segments(line);
  let toGo = pixels;

  for (const [index, [start, end]] of all.entries()) {
    const length = between(start, end);
    if (toGo <= length || index === all.length - 1) return partWay(start, end, toGo / (length || 1));
    toGo -= length;
  }
  return line[0] ?? [0, 0];
}

/**
 * How far along the line its nearest point to `point` is, and how far from `point`.
 * @type {(line: Point[], point: Point) => {offset: number, distance: number}}
 */
export function nearestOn(line, point) {
  let [best, passed] = [{ offset: 0, distance: Infinity }, 0];

  for (const [start, end] of segments(line)) {
    const length = between(start, end);
    const reach = (point[0] - start[0]) * (end[0] - start[0]) + (point[1] - start[1]) * (end[1] - start[1]);
    const share = Math.min(1, Math.max(0, reach / (length * length || 1)));

    const distance = between(partWay(start, end, share), point);
    if (distance < best.distance) best = { offset: passed + share * length, distance };
    passed += length;
  }
  return best;
}

/** @type {(line: Point[], pieces: Point[][]) => void} */
function extend(line, pieces) {
  /** @type {(point: Point | undefined) => boolean} */
  const meets = (point) => Boolean(point && between(point, line.at(-1) ?? point) <= JOIN_GAP);
  /** @type {() => number} */
  const next = () => pieces.findLastIndex((piece) => meets(piece[0]) || meets(piece.at(-1)));

  for (let index = next(); index >= 0; index = next()) {
    const [piece = []] = pieces.splice(index, 1);
    line.push(...(meets(piece[0]) ? piece : piece.reverse()).slice(1));
  }
}

/** @type {(line: Point[]) => [Point, Point][]} */
const segments = (line) => line.slice(1).map((end, index) => [line[index] ?? end, end]);

/** @type {(start: Point, end: Point, share: number) => Point} */
const partWay = (start, end, share) => [
  start[0] + (end[0] - start[0]) * share,
  start[1] + (end[1] - start[1]) * share,
];

/**
 * From and to which share of its length a segment is inside a box.
 * @type {(start: Point, end: Point, box: Box) => [number, number]}
 */
function shareInside(start, end, [left, top, right, bottom]) {
  /** @type {(from: number, to: number, least: number, most: number) => [number, number]} */
  const onAxis = (from, to, least, most) => {
    if (from === to) return from >= least && from <= most ? [0, 1] : [1, 0];
    const [a, b] = [(least - from) / (to - from), (most - from) / (to - from)];
    return [Math.min(a, b), Math.max(a, b)];
  };

  const [x, y] = [onAxis(start[0], end[0], left, right), onAxis(start[1], end[1], top, bottom)];
  return [Math.max(0, x[0], y[0]), Math.min(1, x[1], y[1])];
}
