// The street map under the caller. It is drawn on a plain canvas, as many desks have no GPU.

import { request } from "../api.js";
import { h } from "../dom.js";
import { writeNames } from "./names.js";
import { paintTile } from "./paint.js";
import { Space } from "./space.js";
import { colour } from "./style.js";
import { RETRY_MS, TileStore } from "./tiles.js";
import { TILE, blankCanvas, boxAt, clamp, overlap, pixelOf, project } from "./mercator.js";
import { say } from "../text.js";

/** @typedef {"none" | "loading" | "drawn" | "failed" | "beyond"} Coverage */

/** A view that needs more is too far out for the map. */
const MAX_TILES = 96;
const MAX_VECTOR_TILES = 40;
/** How many levels up a coarser tile may stand in for one that is lacking. */
const STAND_IN_LEVELS = 4;
/**
 * If painting takes longer than QUICK_PAINT_MS, a moving map is only shifted as a picture. It is painted
 * again once it has been still for REST_MS.
 */
const [QUICK_PAINT_MS, REST_MS] = [12, 120];
const SPOKEN_NAMES = 20;
/** In degrees. Streets run on a little past the bounds of a map. */
const OVERRUN = 0.001;

/** Tiles are public, so they outlive a page. @type {TileStore[]} */
let stores = [];
let chosen = 0;

export class Basemap {
  canvas = h("canvas", { class: "base", "aria-hidden": "true" });
  /**
   * The names have a canvas of their own above the track, which would otherwise hide the name of the caller's
   * street.
   */
  names = h("canvas", { class: "names", role: "img", "aria-label": say("map.streets", "") });
  /** @type {{view: View, tiles: Placed[], keepClear: Box[], focus: Point} | null} */
  #wanted = null;
  /** @type {View | null} */
  #painted = null;
  /** What has been painted, to tell whether anything has changed. */
  #signature = "";
  #paintMs = 0;
  #timer = 0;
  /** Where the view last was, and when it will have rested there. */
  #position = "";
  #restsAt = 0;
  #isUnreachable = false;
  #changed;

  /** @param {() => void} changed Told when there is more to draw. */
  constructor(changed) {
    this.#changed = changed;
    this.#followSources();
  }

  /** @returns {TileStore | undefined} */
  get store() {
    return stores[chosen % stores.length];
  }

  /** @returns {boolean} */
  get hasChoice() {
    return stores.length > 1;
  }

  /**
   * The closest zoom at which the map is still sharp enough.
   * @returns {number}
   */
  get sharpZoom() {
    return this.store?.source.kind === "raster" ? this.store.source.maxZoom + 2 : Infinity;
  }

  /** @returns {void} */
  chooseNext() {
    chosen += 1;
    this.#changed();
  }

  /**
   * `keepClear` is what names must not cover, and `caller` is where they matter most.
   * @type {(view: View, keepClear: Box[], caller?: Point | null) => Coverage}
   */
  show = (view, keepClear, caller) => {
    const { store } = this;
    if (store) store.changed = this.#changed;
    const slots = store ? fill(store, view) : [];

    const tiles = slots.flatMap((slot) => slot.placed ?? []);
    this.#wanted = {
      view,
      tiles,
      keepClear,
      focus: caller ? pixelOf(view, caller) : [view.width / 2, view.height / 2],
    };
    this.#paintSoon();

    if (!store) return this.#isUnreachable ? "failed" : "none";
    if (slots.some((slot) => slot.state === "failed")) return "failed";
    if (caller && !covers(store.source, caller)) return "beyond";
    if (tiles.some((placed) => placed.tile.state === "ready")) return "drawn";
    return slots.some((slot) => slot.state === "loading") ? "loading" : "beyond";
  };

  /**
   * Asks for the map's sources again and again, because the gateway may load another map. Each round also
   * redraws, which retries the tiles that failed.
   * @returns {Promise<void>}
   */
  async #followSources() {
    /** @type {Source[] | null} */
    const sources = await request("map").catch(() => null);
    /** @type {(source: Source) => TileStore} */
    const storeOf = (source) =>
      stores.find((store) => JSON.stringify(store.source) === JSON.stringify(source)) ??
      new TileStore(source);

    stores = sources?.map(storeOf) ?? stores;
    this.#isUnreachable = !sources;
    this.#changed();
    setTimeout(() => this.canvas.isConnected && this.#followSources(), RETRY_MS);
  }

  /** @returns {void} */
  #paintSoon() {
    const [view, painted] = [this.#wanted?.view, this.#painted];
    clearTimeout(this.#timer);
    if (!view || !painted || this.#paintMs < QUICK_PAINT_MS) return this.#paint();

    // Shift and scale the old picture, so that the caller stays at the right place on it until the next
    // painting.
    const scale = view.world / painted.world;
    const [x, y] = [painted.left * scale - view.left, painted.top * scale - view.top];
    this.#style({ transform: `translate(${x}px, ${y}px) scale(${scale})` });

    const position = `${view.left} ${view.top}`;
    if (position !== this.#position || !this.#restsAt) this.#restsAt = Date.now() + REST_MS;
    this.#position = position;
    this.#timer = setTimeout(() => this.#paint(), this.#restsAt - Date.now());
  }

  /** @returns {void} */
  #paint() {
    if (!this.#wanted) return;
    const { view, tiles, keepClear, focus } = this.#wanted;
    this.#restsAt = 0;
    this.#style({ transform: "", width: `${view.width}px`, height: `${view.height}px` });

    const signature = JSON.stringify([
      view,
      keepClear,
      this.store?.source,
      tiles.map(({ tile, size }) => [tile.since, size]),
    ]);
    if (signature === this.#signature) return;

    const [pen, namesPen] = [blankCanvas(this.canvas, view), blankCanvas(this.names, view)];
    if (!pen || !namesPen) return;

    this.#signature = signature;
    this.#painted = view;
    this.canvas.classList.toggle("raster", this.store?.source.kind !== "vector");

    const start = performance.now();
    for (const placed of tiles) paintTile(pen, placed, view.zoom);
    if (tiles.length > 0 && this.store?.source.bounds) veilBeyond(pen, view, this.store.source.bounds);

    const space = new Space(view);
    for (const box of keepClear) space.reserve(box);
    const names = writeNames(namesPen, tiles, view, space, focus);
    this.names.ariaLabel = say("map.streets", names.slice(0, SPOKEN_NAMES).join(", "));

    // A browser delays painting until a pixel is read. Reading one makes the time below the real cost.
    if (this.store?.source.kind === "vector") pen.getImageData(0, 0, 1, 1);
    this.#paintMs = performance.now() - start;
  }

  /** @type {(style: Partial<CSSStyleDeclaration>) => void} */
  #style = (style) => {
    for (const canvas of [this.canvas, this.names]) Object.assign(canvas.style, style);
  };
}

/**
 * Asks for the tiles of a view, the middle first, and gives what can be drawn in the place of each.
 * @type {(store: TileStore, view: View) => {state: Tile["state"], placed?: Placed}[]}
 */
function fill(store, view) {
  return keysIn(store, view).map((key) => {
    const clip = wholePixels(boxOf(key, view), view);
    /** @type {(tile: Tile, own: TileKey) => Placed} */
    const place = (tile, own) => {
      const [x, y, right] = boxOf(own, view);
      return { tile, x, y, size: right - x, clip };
    };

    const tile = store.want(key);
    const isEmptyLand = tile.state === "absent" && store.source.kind === "vector";
    if (tile.state === "ready" || isEmptyLand) return { state: tile.state, placed: place(tile, key) };

    // A tile server does not say which zoom levels it has. So when one of its tiles fails, a coarser tile
    // counts as success.
    /** @type {Tile["state"]} */
    let state = tile.state;
    for (const coarser of ancestors(key, store.source.minZoom)) {
      /** @type {boolean} */
      const mayAsk = store.source.kind === "server" ? state === "failed" : state === "absent";
      /** @type {Tile | undefined} */
      const standIn = mayAsk ? store.want(coarser) : store.peek(coarser);
      if (mayAsk && standIn) state = standIn.state;
      if (standIn?.state === "ready") return { state, placed: place(standIn, coarser) };
    }
    return { state };
  });
}

/** @type {(source: Source, at: Point) => boolean} */
const covers = ({ bounds }, at) => !bounds || overlap(boxAt(at, 2 * OVERRUN), [...bounds[0], ...bounds[1]]);

/** @type {(store: TileStore, view: View) => TileKey[]} */
function keysIn({ source, imageSize }, view) {
  const isVector = source.kind === "vector";
  const fitting = isVector
    ? Math.floor(view.zoom - 0.5)
    : Math.round(view.zoom - Math.log2(imageSize / TILE));
  const level = clamp(fitting, source.minZoom, source.maxZoom);

  const [[west, south], [east, north]] = source.bounds
    ? [project(source.bounds[0]), project(source.bounds[1])]
    : [
        [0, 1],
        [1, 0],
      ];
  /** @type {(start: number, length: number, least: number, most: number) => number[]} */
  const span = (start, length, least, most) => {
    const first = Math.floor(Math.max(least, start / view.world, 0) * 2 ** level);
    const last = Math.ceil(Math.min(most, (start + length) / view.world, 1) * 2 ** level) - 1;
    return Array.from({ length: clamp(last - first + 1, 0, MAX_TILES + 1) }, (_, index) => first + index);
  };

  const [columns, rows] = [
    span(view.left, view.width, west, east),
    span(view.top, view.height, north, south),
  ];
  if (columns.length * rows.length > (isVector ? MAX_VECTOR_TILES : MAX_TILES)) return [];

  /** @type {(key: TileKey) => number} */
  const fromMiddle = (key) => {
    const [left, top, right, bottom] = boxOf(key, view);
    return Math.hypot(left + right - view.width, top + bottom - view.height);
  };
  const keys = columns.flatMap((column) => rows.map((row) => /** @type {TileKey} */ ([level, column, row])));
  return keys.sort((a, b) => fromMiddle(a) - fromMiddle(b));
}

/** @type {(key: TileKey, minZoom: number) => TileKey[]} */
function ancestors([level, column, row], minZoom) {
  const length = Math.min(STAND_IN_LEVELS, level - minZoom);
  return Array.from({ length }, (_, up) => [level - up - 1, column >> (up + 1), row >> (up + 1)]);
}

/** @type {(key: TileKey, view: View) => Box} */
function boxOf([level, column, row], { world, left, top }) {
  const size = world / 2 ** level;
  return [column * size - left, row * size - top, (column + 1) * size - left, (row + 1) * size - top];
}

/**
 * The part of a box that is on screen. Whole pixels leave no seam between two tiles.
 * @type {(box: Box, view: View) => Box}
 */
const wholePixels = ([left, top, right, bottom], { width, height }) => [
  clamp(Math.round(left), 0, width),
  clamp(Math.round(top), 0, height),
  clamp(Math.round(right), 0, width),
  clamp(Math.round(bottom), 0, height),
];

/**
 * Past its edge a map is empty, which must not look like open country.
 * @type {(pen: CanvasRenderingContext2D, view: View, bounds: [Point, Point]) => void}
 */
function veilBeyond(pen, view, [southWest, northEast]) {
  const [[left, bottom], [right, top]] = [pixelOf(view, southWest), pixelOf(view, northEast)];
  pen.beginPath();
  pen.rect(0, 0, view.width, view.height);
  pen.rect(left, top, right - left, bottom - top);

  pen.fillStyle = colour("beyond");
  pen.fill("evenodd");
}
