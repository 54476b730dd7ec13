// Chooses which names the map shows: the most useful first, and only where there is room.

import { Letterer } from "./lettering.js";
import { along, cutTo, joined, lengthOf, nearestOn } from "./lines.js";
import { visiblePart } from "./paint.js";
import { lettering } from "./style.js";
import { EXTENT, between, overlap } from "./mercator.js";

/** @typedef {{kind: string, text: string, at: Point}} NamedPoint */
/** @typedef {{kind: string, text: string, pieces: Point[][]}} NamedLine */

const PLACES = ["country", "city", "town", "village", "district", "hamlet"];
const WAYS = [
  "motorway",
  "primary",
  "secondary",
  "street",
  "pedestrian",
  "river",
  "service",
  "track",
  "stream",
  "path",
];
const DETAILS = ["peak", "landmark", "house", "water", "locality", "spot"];
/** @type {Record<string, "dot" | "peak">} */
const MARKS = { peak: "peak", landmark: "dot", spot: "dot" };
/** The zoom from which each class of road shows its number. @type {Record<string, number>} */
const NUMBERED_FROM = { motorway: 8, primary: 11, secondary: 13, street: 15 };

/** The least distance in pixels between two copies of one name. */
const REPEAT = 380;
/** A way within this many pixels of the caller is named before all others, whatever its class. */
const CLOSE = 70;
/** More would crowd out the streets. */
const MAX_LANDMARKS_PER_MEGAPIXEL = 40;

/**
 * Writes the names, and gives those that found room.
 * @type {(pen: CanvasRenderingContext2D, tiles: Placed[], view: View, space: import("./space.js").Space, focus: Point) => string[]}
 */
export function writeNames(pen, tiles, view, space, focus) {
  const letterer = new Letterer(pen, space);
  const { points, lines } = collect(tiles, view.zoom);
  /** Where each name has been written. @type {Map<string, Point[]>} */
  const written = new Map();

  /** @type {(text: string, at: Point) => boolean} */
  const isApart = (text, at) => (written.get(text) ?? []).every((other) => between(other, at) > REPEAT);
  /** @type {(text: string, at: Point) => void} */
  const note = (text, at) => {
    written.set(text, [...(written.get(text) ?? []), at]);
  };

  /** @type {(kind: string) => void} */
  function writePoints(kind) {
    const style = lettering(kind, view.zoom);
    let room = MARKS[kind] ? (MAX_LANDMARKS_PER_MEGAPIXEL * view.width * view.height) / 1e6 : Infinity;
    const nearestFirst = points
      .filter((point) => point.kind === kind)
      .sort((a, b) => between(a.at, focus) - between(b.at, focus));

    for (const { text, at } of nearestFirst) {
      if (!style || room <= 0 || (kind !== "house" && !isApart(text, at))) continue;
      if (!letterer.atPoint(text, at, style, MARKS[kind])) continue;
      if (kind !== "house") note(text, at);
      room -= 1;
    }
  }

  /** @type {(way: ReturnType<typeof inOrder>[number]) => void} */
  function writeWay({ kind, text, line, offset }) {
    const style = lettering(kind, view.zoom);
    for (let turns = 1 + Math.floor(lengthOf(line) / REPEAT); style && turns > 0; turns--) {
      const at = letterer.onLine(text, line, offset, style, (middle) => isApart(text, middle));
      if (!at) return;
      note(text, at);
    }
  }

  /** @type {(road: ReturnType<typeof inOrder>[number]) => void} */
  function writeNumber({ text, line }) {
    const [style, length] = [lettering("number", view.zoom), lengthOf(line)];
    for (const share of length < 50 ? [] : [0.5, 0.25, 0.75, 0.1, 0.9]) {
      const at = along(line, length * share);
      if (style && isApart(text, at) && letterer.onPlate(text, at, style)) note(text, at);
    }
  }

  const ways = inOrder(lines, focus);
  for (const kind of PLACES) writePoints(kind);
  for (const way of ways) if (way.kind !== "number") writeWay(way);
  for (const way of ways) if (way.kind === "number") writeNumber(way);
  for (const kind of DETAILS) writePoints(kind);

  return [...written.keys()];
}

/**
 * Whole lines: those at the caller first, then by class, then the longest.
 * @type {(lines: NamedLine[], focus: Point) => {kind: string, text: string, line: Point[], offset: number}[]}
 */
function inOrder(lines, focus) {
  const whole = lines.flatMap(({ kind, text, pieces }) =>
    joined(pieces).map((line) => {
      const [{ offset, distance }, length] = [nearestOn(line, focus), lengthOf(line)];
      const isClose = distance < CLOSE;
      const rank = isClose ? distance / CLOSE - 1 : WAYS.indexOf(kind) + 1 / (2 + length);
      return { kind, text, line, offset: isClose ? offset : length / 2, rank };
    }),
  );
  return whole.sort((a, b) => a.rank - b.rank);
}

/**
 * What is on screen and has a name at this zoom, in pixels.
 * @type {(tiles: Placed[], zoom: number) => {points: NamedPoint[], lines: NamedLine[]}}
 */
function collect(tiles, zoom) {
  /** @type {NamedPoint[]} */
  const points = [];
  /** @type {Map<string, NamedLine>} */
  const lines = new Map();
  const named = new Set([...PLACES, ...WAYS, ...DETAILS].filter((kind) => lettering(kind, zoom)));

  /** @type {(kind: string, text: string, pieces: Point[][]) => void} */
  function addLine(kind, text, pieces) {
    const line = lines.get(text) ?? { kind, text, pieces: [] };
    if (WAYS.indexOf(kind) < WAYS.indexOf(line.kind)) line.kind = kind;
    line.pieces.push(...pieces.map((piece) => [...piece]));
    lines.set(text, line);
  }

  for (const placed of tiles) {
    const visible = visiblePart(placed);
    for (const { kind, form, level, name, number, parts } of placed.tile.features ?? []) {
      const shownName = named.has(kind) && name;
      const shownNumber = zoom >= (NUMBERED_FROM[kind] ?? Infinity) && number;
      // A tunnel's name would be taken for that of the street above it.
      if ((!shownName && !shownNumber) || form === "area" || level === "tunnel") continue;

      const shapes = parts
        .filter((part) => overlap(part.box, visible))
        .map((part) => inPixels(part.xy, placed));
      if (form === "point") {
        const inside = shapes.flat().filter((at) => overlap([...at, ...at], placed.clip));
        points.push(...inside.map((at) => ({ kind, text: name ?? "", at })));
        continue;
      }

      const pieces = shapes.flatMap((line) => cutTo(line, placed.clip));
      if (shownName) addLine(kind, shownName, pieces);
      if (shownNumber) addLine("number", shownNumber, pieces);
    }
  }
  return { points, lines: [...lines.values()] };
}

/** @type {(xy: Int32Array, placed: Placed) => Point[]} */
function inPixels(xy, { x, y, size }) {
  return Array.from({ length: xy.length / 2 }, (_, index) => [
    x + ((xy[2 * index] ?? 0) * size) / EXTENT,
    y + ((xy[2 * index + 1] ?? 0) * size) / EXTENT,
  ]);
}
