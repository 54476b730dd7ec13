// The map: what it keeps in sight, its controls, and the layers that it is drawn in.

import { h, svg, update } from "./dom.js";
import { areaNames, areaShapes, pathOf, ringsOf } from "./map/areas.js";
import { Basemap } from "./map/base.js";
import { CallerLayer } from "./map/callers.js";
import { listen } from "./map/gestures.js";
import { grid, scaleBar } from "./map/grid.js";
import { Space } from "./map/space.js";
import { TILE, boxAround, boxAt, clamp, pixelOf, project } from "./map/mercator.js";
import { say } from "./text.js";

const [MIN_ZOOM, CROWD_ZOOM, FIT_ZOOM, MAX_ZOOM] = [1, 16, 18, 21];
/** How many of the track's last steps are kept in sight, and how many get a dot. */
const [STEPS_IN_SIGHT, DOTTED_STEPS] = [12, 200];

export class MapView {
  /** @type {Scene} */
  #scene = { areas: [] };
  /** @type {Point} */
  #centre = [0.5, 0.5];
  #zoom = MIN_ZOOM;
  /** What the view keeps in sight, until the user moves it. @type {"caller" | "centre" | "areas" | null} */
  #following = "caller";
  #isUnderPointer = false;
  #frame = 0;

  #base = new Basemap(() => this.#drawSoon());
  #callers = new CallerLayer();
  #surface = svg("svg", { tabindex: 0, role: "application", "aria-label": say("map.help") });
  #controls = h("div", { class: "controls" });
  #credit = h("small", { class: "credit" });
  #message = h("p", { role: "status", class: "map-message" });
  /** Lists the calls that are at one place. */
  #choice = h("ul", { class: "map-choice" });

  constructor() {
    /** @type {(name: string, text: string, click: () => void) => HTMLElement} */
    const button = (name, text, click) =>
      h("button", { "data-map": name, "aria-label": text.length === 1 && say(`map.${name}`), click }, text);
    this.#controls.append(
      button("in", "+", () => this.#zoomBy(1)),
      button("out", "−", () => this.#zoomBy(-1)),
      button("caller", say("map.caller"), () => this.#follow("caller")),
      button("callers", say("map.callers"), () => this.#follow("caller")),
      button("areas", say("map.areas"), () => this.#follow("areas")),
      button("other", say("map.other"), () => this.#base.chooseNext()),
    );

    const layers = [this.#base.canvas, this.#surface, this.#base.names, this.#callers.canvas];
    this.element = h(
      "div",
      { class: "map" },
      ...layers,
      this.#message,
      this.#choice,
      this.#controls,
      this.#credit,
    );
    listen(this.#surface, { pan: this.#panBy, zoom: this.#zoomBy, tap: this.#tap, hover: this.#hover });
    new ResizeObserver(() => this.#drawSoon()).observe(this.element);
  }

  /** @type {(scene: Scene) => void} */
  show = (scene) => {
    this.#scene = scene;
    this.element.classList.toggle("nobody", !scene.at);
    this.element.classList.toggle("crowd", Boolean(scene.callers));

    // Remove the links and the tooltip of calls that have gone now, and not at the next frame, because a
    // hidden tab draws no frames.
    const ids = new Set(this.#choice.hasChildNodes() ? scene.callers?.map((caller) => caller.id) : []);
    for (const link of this.#choice.querySelectorAll("a"))
      if (!ids.has(link.dataset.id ?? "")) link.parentElement?.remove();
    this.element.title = "";

    if (scene.callers) this.#drawSoon();
    else this.#draw();
  };

  /** @type {(what: "caller" | "centre" | "areas") => void} */
  #follow = (what) => {
    this.#following = what;
    this.#isUnderPointer = false;
    this.#drawSoon();
  };

  /** @type {(pixels: Point) => void} */
  #panBy = ([x, y]) => {
    const world = TILE * 2 ** this.#zoom;
    this.#centre = [clamp(this.#centre[0] - x / world, 0, 1), clamp(this.#centre[1] - y / world, 0, 1)];
    this.#following = null;
    this.#choice.replaceChildren();
    this.#drawSoon();
  };

  /**
   * `still` is the pixel that does not move.
   * @type {(levels: number, still?: Point) => void}
   */
  #zoomBy = (levels, still) => {
    const zoom = clamp(this.#zoom + levels, MIN_ZOOM, MAX_ZOOM);
    const shift = 1 - 2 ** (zoom - this.#zoom);
    this.#zoom = zoom;

    // A plain zoom keeps a moving caller in the middle.
    const isOnCaller = this.#scene.at && (this.#following === "caller" || this.#following === "centre");
    if (isOnCaller && !still) return this.#follow("centre");

    const { clientWidth: width, clientHeight: height } = this.element;
    const [x, y] = still ?? [width / 2, height / 2];
    this.#panBy([(x - width / 2) * shift, (y - height / 2) * shift]);
  };

  /** @type {(pixel: Point) => void} */
  #tap = (pixel) => {
    const callers = this.#callers.under(pixel);
    this.#choice.replaceChildren();
    if (callers.length === 1) return this.#scene.pick?.(callers[0]?.id ?? "");
    if (callers.length === 0) return;

    const [left, top, right, bottom] = boxAround(callers.map((caller) => project(caller.at))) ?? [0, 0, 0, 0];
    const canBeToldApart = Math.max(right - left, bottom - top) * TILE * 2 ** FIT_ZOOM > 40;
    if (canBeToldApart && this.#zoom < FIT_ZOOM) return this.#zoomBy(2, pixel);

    const links = callers.map(({ id, label }) => h("a", { href: `/calls/${id}`, "data-id": id }, label));
    this.#choice.append(...links.map((link) => h("li", {}, link)));
  };

  /** @type {(pixel: Point | null) => void} */
  #hover = (pixel) => {
    const callers = pixel ? this.#callers.under(pixel) : [];
    this.#isUnderPointer = Boolean(pixel);
    this.element.classList.toggle("pointing", callers.length > 0);
    this.element.title = callers.length === 1 ? (callers[0]?.label ?? "") : "";
  };

  /** @returns {void} */
  #drawSoon() {
    if (this.#frame) return;
    this.#frame = requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw();
    });
  }

  /** @returns {void} */
  #draw() {
    const { clientWidth: width, clientHeight: height } = this.element;
    const { at, areas, label, callers = [] } = this.#scene;
    const isBlank = width === 0 || (!at && areas.length === 0 && callers.length === 0);
    this.element.classList.toggle("blank", isBlank);
    if (isBlank) return this.#surface.replaceChildren();

    const view = this.#aim(width, height);
    const keepClear = [...this.#furniture(view), ...(at ? [boxAt(pixelOf(view, at), 24)] : [])];
    const space = new Space(view);
    for (const box of keepClear) space.reserve(box);
    const names = label ? areaNames(areas, label, view, space) : [];

    const coverage = this.#base.show(view, [...keepClear, ...names.map((name) => name.box)], at);
    const hasGrid = coverage !== "drawn";
    this.#callers.show(callers, view);
    this.#surface.replaceChildren(
      ...areaShapes(areas, view),
      ...(hasGrid ? grid(view) : []),
      ...names.map((name) => name.element),
      ...callerShapes(this.#scene, view),
      scaleBar(view),
    );

    this.element.dataset.coverage = coverage;
    this.element.classList.toggle("close", view.zoom > 13);
    this.element.classList.toggle("choice", this.#base.hasChoice);
    update(this.#credit, this.#base.store?.source.credit);
    update(
      this.#message,
      coverage === "failed" ? say("map.failed") : coverage === "beyond" && say("map.beyond"),
    );
  }

  /** @type {(width: number, height: number) => View} */
  #aim = (width, height) => {
    const { at, callers } = this.#scene;
    // A mark must not slide away from under a click because a new call has come.
    const mustStay = callers && this.#isUnderPointer && this.#zoom > MIN_ZOOM;
    if (this.#following === "centre" && at) this.#centre = project(at);
    else if (this.#following && !mustStay) this.#fit(width, height);

    const world = TILE * 2 ** this.#zoom;
    const [left, top] = [this.#centre[0] * world - width / 2, this.#centre[1] * world - height / 2];
    return { zoom: this.#zoom, world, left, top, width, height };
  };

  /** @type {(width: number, height: number) => void} */
  #fit = (width, height) => {
    const { at, outline, track = [], areas, callers = [] } = this.#scene;
    const people = [...(at ? [at] : []), ...callers.map((caller) => caller.at)];
    const isOnPeople = this.#following === "caller" && people.length > 0;

    /** @type {Point[]} */
    const around = isOnPeople
      ? [...(outline ?? []), ...track.slice(-STEPS_IN_SIGHT)].map(project)
      : areas.flatMap(ringsOf).flatMap(({ box }) => [
          [box[0], box[1]],
          [box[2], box[3]],
        ]);
    const box = boxAround([...around, ...people.map(project)]);
    if (!box) return;

    const [west, north, east, south] = box;
    const share = isOnPeople && at ? 0.7 : 0.85;
    const zoom = Math.log2((Math.min(width / (east - west), height / (south - north)) / TILE) * share);
    const closest = Math.min(at ? FIT_ZOOM : CROWD_ZOOM, this.#base.sharpZoom);
    this.#centre = [(west + east) / 2, (north + south) / 2];
    // Whole levels keep the view steady while a caller moves.
    this.#zoom = clamp(isOnPeople ? Math.floor(zoom) : zoom, MIN_ZOOM, closest);
  };

  /**
   * Where the controls, the credit and the scale lie over the map.
   * @type {(view: View) => Box[]}
   */
  #furniture = ({ height }) => {
    /** @type {(element: HTMLElement) => Box} */
    const boxOf = ({ offsetLeft: x, offsetTop: y, offsetWidth, offsetHeight }) => [
      x,
      y,
      x + offsetWidth,
      y + offsetHeight,
    ];
    return [boxOf(this.#controls), boxOf(this.#credit), [0, height - 52, 140, height]];
  };
}

/** @type {(scene: Scene, view: View) => SVGElement[]} */
function callerShapes({ at, outline, track = [] }, view) {
  /** @type {(points: Point[]) => string} */
  const line = (points) => pathOf(points.map((point) => pixelOf(view, point)));
  /** @type {(point: Point, radius: number, name: string) => SVGElement} */
  const dot = (point, radius, name) => {
    const [cx, cy] = pixelOf(view, point);
    return svg("circle", { class: name, cx, cy, r: radius });
  };

  const shapes = [
    track.length > 1 && svg("path", { class: "track", d: line(track) }),
    ...track.slice(-DOTTED_STEPS, -1).map((step) => dot(step, 3, "step")),
    outline && svg("path", { class: "uncertainty", d: `${line(outline)}Z` }),
    at && dot(at, 7, "position"),
  ];
  return shapes.flatMap((shape) => shape || []);
}
