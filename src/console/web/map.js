// A map in SVG, on the Web Mercator projection, over tiles or over a plain grid.

import { h, svg } from "./dom.js";
import { distance } from "./format.js";
import { say } from "./text.js";

/** @typedef {{areas: Area[], outline?: Point[] | null, at?: Point | null, track?: Point[], label?: (area: Area) => string, callers?: {id: string, at: Point, state: "new" | "acknowledged", label: string}[], pick?: (id: string) => void}} Scene */

const TILE = 256;
const EQUATOR_METRES = 40_075_017;
const [MIN_ZOOM, FIT_ZOOM, MAX_TILE_ZOOM, MAX_ZOOM] = [1, 18, 19, 21];
const KEY_STEP = 80;
/** @type {Record<string, Point>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/**
 * To the unit square of the whole world.
 * @type {(at: Point) => Point}
 */
const project = ([lon, lat]) => [
  lon / 360 + 0.5,
  0.5 - Math.asinh(Math.tan((clamp(lat, -85, 85) * Math.PI) / 180)) / (2 * Math.PI),
];

/** @type {(at: Point) => Point} */
const unproject = ([x, y]) => [
  (x - 0.5) * 360,
  (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI,
];

/** @type {(value: number, least: number, most: number) => number} */
const clamp = (value, least, most) => Math.min(most, Math.max(least, value));

/**
 * The largest of 1, 2, 5, 10, 20 and so on that is at most `limit`.
 * @type {(limit: number) => number}
 */
function round125(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((step) => step * power <= limit) ?? 1);
}

export class MapView {
  /** @type {Scene} */
  #scene = { areas: [] };
  /** @type {Point} */
  #centre = [0.5, 0.5];
  #zoom = MIN_ZOOM;
  /** What the view keeps in sight, until the user moves it. @type {"caller" | "centre" | "areas" | null} */
  #following = "caller";
  /** @type {Map<number, Point>} */
  #pointers = new Map();
  #tileUrl;
  #tiles = svg("g");
  #drawing = svg("g");
  #canvas = svg(
    "svg",
    { tabindex: 0, role: "application", "aria-label": say("map.help") },
    this.#tiles,
    this.#drawing,
  );

  /** @param {Session} session */
  constructor(session) {
    this.#tileUrl = session.tiles;
    /** @type {(name: string, text: string, click: () => void) => HTMLElement} */
    const button = (name, text, click) =>
      h("button", { "data-map": name, "aria-label": say(`map.${name}`), click }, text);
    const controls = [
      button("in", "+", () => this.#zoomBy(1)),
      button("out", "−", () => this.#zoomBy(-1)),
      button("caller", say("map.caller"), () => this.#follow("caller")),
      button("areas", say("map.areas"), () => this.#follow("areas")),
    ];
    const credit = session.tiles && h("small", { class: "credit" }, session.tilesCredit);
    this.element = h(
      "div",
      { class: "map" },
      this.#canvas,
      h("div", { class: "controls" }, ...controls),
      credit,
    );
    this.#listen();
    new ResizeObserver(() => this.#draw()).observe(this.element);
  }

  /** @type {(scene: Scene) => void} */
  show = (scene) => {
    this.#scene = scene;
    this.element.classList.toggle("nobody", !scene.at);
    this.#draw();
  };

  /** @returns {void} */
  #listen() {
    const canvas = this.#canvas;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, [event.clientX, event.clientY]);
    });
    canvas.addEventListener("lostpointercapture", (event) => this.#pointers.delete(event.pointerId));
    canvas.addEventListener("pointermove", ({ pointerId, clientX: x, clientY: y }) => {
      const last = this.#pointers.get(pointerId);
      if (!last) return;
      const other = [...this.#pointers].find(([id]) => id !== pointerId)?.[1];
      this.#pointers.set(pointerId, [x, y]);
      if (!other) return this.#panBy([x - last[0], y - last[1]]);
      this.#zoomBy(
        Math.log2(
          (Math.hypot(x - other[0], y - other[1]) + 1) /
            (Math.hypot(last[0] - other[0], last[1] - other[1]) + 1),
        ),
      );
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const box = canvas.getBoundingClientRect();
      this.#zoomBy(-Math.sign(event.deltaY) / 3, [
        event.clientX - box.x - box.width / 2,
        event.clientY - box.y - box.height / 2,
      ]);
    });
    canvas.addEventListener("keydown", (event) => {
      const arrow = ARROWS[event.key];
      if (arrow) this.#panBy([arrow[0] * KEY_STEP, arrow[1] * KEY_STEP]);
      else if (["+", "=", "-"].includes(event.key)) this.#zoomBy(event.key === "-" ? -1 : 1);
      else return;
      event.preventDefault();
    });
  }

  /** @type {(what: "caller" | "centre" | "areas") => void} */
  #follow = (what) => {
    this.#following = what;
    this.#draw();
  };

  /** @type {(pixels: Point) => void} */
  #panBy = ([x, y]) => {
    const world = TILE * 2 ** this.#zoom;
    this.#centre = [clamp(this.#centre[0] - x / world, 0, 1), clamp(this.#centre[1] - y / world, 0, 1)];
    this.#following = null;
    this.#draw();
  };

  /**
   * `still` is the pixel, from the middle, that does not move.
   * @type {(levels: number, still?: Point) => void}
   */
  #zoomBy = (levels, still = [0, 0]) => {
    const zoom = clamp(this.#zoom + levels, MIN_ZOOM, MAX_ZOOM);
    const shift = 1 - 2 ** (zoom - this.#zoom);
    this.#zoom = zoom;
    // A plain zoom keeps a moving caller in the middle.
    if (
      this.#scene.at &&
      (this.#following === "caller" || this.#following === "centre") &&
      !still[0] &&
      !still[1]
    )
      return this.#follow("centre");
    this.#panBy([still[0] * shift, still[1] * shift]);
  };

  /** @type {(width: number, height: number) => void} */
  #fit = (width, height) => {
    const { at, outline, track = [], areas } = this.#scene;
    const onCaller = this.#following === "caller" && at;
    const around = onCaller
      ? [...(outline ?? []), ...track.slice(-12)]
      : areas.flatMap((area) => area.rings.flat());
    const box = bounds([...around, ...(at ? [at] : [])].map(project));
    if (!box) return;
    const [[west, north], [east, south]] = box;
    this.#centre = [(west + east) / 2, (north + south) / 2];
    const zoom = Math.log2(
      (Math.min(width / (east - west), height / (south - north)) / TILE) * (onCaller ? 0.7 : 0.85),
    );
    // Whole levels keep the view steady while a caller moves.
    this.#zoom = clamp(onCaller ? Math.floor(zoom) : zoom, MIN_ZOOM, FIT_ZOOM);
  };

  /** @returns {void} */
  #draw() {
    const { clientWidth: width, clientHeight: height } = this.element;
    const { at, outline, track = [], areas, label } = this.#scene;
    if (width === 0 || (!at && areas.length === 0))
      return [this.#tiles, this.#drawing].forEach((layer) => layer.replaceChildren());
    if (this.#following === "centre" && at) this.#centre = project(at);
    else if (this.#following) this.#fit(width, height);
    const world = TILE * 2 ** this.#zoom;
    const [left, top] = [this.#centre[0] * world - width / 2, this.#centre[1] * world - height / 2];
    /** @type {(point: Point) => Point} */
    const pixel = (point) => {
      const [x, y] = project(point);
      return [x * world - left, y * world - top];
    };
    /** @type {(points: Point[]) => string} */
    const line = (points) =>
      `M${points.map((point) => pixel(point).map((value) => value.toFixed(1))).join("L")}`;
    /** @type {(point: Point, radius: number, name: string) => SVGElement} */
    const dot = (point, radius, name) =>
      svg("circle", { class: name, cx: pixel(point)[0], cy: pixel(point)[1], r: radius });
    const corners = [
      unproject([left / world, (top + height) / world]),
      unproject([(left + width) / world, top / world]),
    ];
    const destinations = [...new Set(areas.map((area) => area.to))];
    const shapes = [
      ...areas.map((area) => {
        const d = area.rings.map((ring) => `${line(ring)}Z`).join("");
        return svg(
          "path",
          { class: `area tint${destinations.indexOf(area.to) % 5}`, d },
          svg("title", {}, `${area.label} → ${area.to}`),
        );
      }),
      ...(this.#tileUrl ? [] : grid(corners, pixel, width, height)),
      ...(label ? areas.slice(0, 100).flatMap((area) => caption(area, label(area), pixel) ?? []) : []),
      track.length > 1 && svg("path", { class: "track", d: line(track) }),
      ...track.slice(-200, -1).map((step) => dot(step, 3, "step")),
      outline && svg("path", { class: "uncertainty", d: `${line(outline)}Z` }),
      at && dot(at, 7, "position"),
      scaleBar((EQUATOR_METRES * Math.cos((unproject(this.#centre)[1] * Math.PI) / 180)) / world, height),
    ];
    this.#drawing.replaceChildren(...shapes.flatMap((shape) => shape || []));
    this.#drawTiles(left, top, width, height);
  }

  /** @type {(left: number, top: number, width: number, height: number) => void} */
  #drawTiles = (left, top, width, height) => {
    if (!this.#tileUrl) return;
    const level = Math.min(Math.round(this.#zoom), MAX_TILE_ZOOM);
    const size = TILE * 2 ** (this.#zoom - level);
    // Nothing may be cached, so a tile that is on show keeps its element.
    const old = new Map([...this.#tiles.children].map((tile) => [tile.getAttribute("href"), tile]));
    for (let x = Math.max(0, Math.floor(left / size)); x < 2 ** level && x * size < left + width; x++) {
      for (let y = Math.max(0, Math.floor(top / size)); y < 2 ** level && y * size < top + height; y++) {
        const href = this.#tileUrl
          .replace("{z}", String(level))
          .replace("{x}", String(x))
          .replace("{y}", String(y));
        const tile =
          old.get(href) ??
          this.#tiles.appendChild(svg("image", { href, error: () => tile.setAttribute("display", "none") }));
        old.delete(href);
        const place = { x: x * size - left, y: y * size - top, width: size + 0.5, height: size + 0.5 };
        for (const [name, value] of Object.entries(place)) tile.setAttribute(name, String(value));
      }
    }
    for (const tile of old.values()) tile.remove();
  };
}

/** @type {(points: Point[]) => [Point, Point] | null} */
function bounds(points) {
  /** @type {(pick: (a: number, b: number) => number) => Point} */
  const corner = (pick) => points.reduce((a, b) => [pick(a[0], b[0]), pick(a[1], b[1])]);
  return points.length > 0 ? [corner(Math.min), corner(Math.max)] : null;
}

/**
 * Labelled meridians and parallels, so that the map is of use with no tiles.
 * @type {(corners: Point[], pixel: (at: Point) => Point, width: number, height: number) => SVGElement[]}
 */
function grid([[west, south] = [0, 0], [east, north] = [0, 0]], pixel, width, height) {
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
    const [x] = pixel([lon, south]);
    return [
      svg("path", { class: "grid", d: `M${x} 0V${height}` }),
      svg("text", { class: "mark", x: x + 4, y: 14 }, text),
    ];
  });
  const parallels = marks(south, north, height).flatMap(([lat, text]) => {
    const [, y] = pixel([west, lat]);
    const clear = y > 34 && y < height - 50;
    return [
      svg("path", { class: "grid", d: `M0 ${y}H${width}` }),
      svg("text", { class: "mark", x: 4, y: y - 4 }, clear && text),
    ];
  });
  return [...meridians, ...parallels];
}

/** @type {(area: Area, text: string, pixel: (at: Point) => Point) => SVGElement | null} */
function caption(area, text, pixel) {
  const box = bounds(area.rings.reduce((a, b) => (a.length > b.length ? a : b), []).map(pixel));
  if (!box || box[1][0] - box[0][0] < 12) return null;
  const small = box[1][1] - box[0][1] < 70;
  return svg(
    "text",
    {
      class: "label",
      x: (box[0][0] + box[1][0]) / 2,
      y: small ? box[1][1] + 16 : (box[0][1] + box[1][1]) / 2,
    },
    text,
  );
}

/** @type {(metresPerPixel: number, height: number) => SVGElement} */
function scaleBar(metresPerPixel, height) {
  const metres = round125(metresPerPixel * 140);
  const bar = svg("path", { d: `M12 ${height - 20}v8h${metres / metresPerPixel}v-8` });
  return svg("g", { class: "scale" }, bar, svg("text", { x: 18, y: height - 18 }, distance(metres)));
}
