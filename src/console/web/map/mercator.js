// The Web Mercator projection, and the geometry of the screen.

export const TILE = 256;
/** A vector tile's width in its own units. */
export const EXTENT = 4096;
export const EQUATOR_METRES = 40_075_016.686;

/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.min(most, Math.max(least, value));

/**
 * To the unit square of the whole world.
 * @type {(at: Point) => Point}
 */
export const project = ([lon, lat]) => [
  lon / 360 + 0.5,
  0.5 - Math.asinh(Math.tan((clamp(lat, -85, 85) * Math.PI) / 180)) / (2 * Math.PI),
];

/** @type {(at: Point) => Point} */
export const unproject = ([x, y]) => [
  (x - 0.5) * 360,
  (Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) * 180) / Math.PI,
];

/**
 * From the unit square to the screen.
 * @type {(view: View, projected: Point) => Point}
 */
export const onScreen = ({ world, left, top }, [x, y]) => [x * world - left, y * world - top];

/** @type {(view: View, at: Point) => Point} */
export const pixelOf = (view, at) => onScreen(view, project(at));

/** @type {(view: View, pixel: Point) => Point} */
export const placeOf = ({ world, left, top }, [x, y]) => unproject([(left + x) / world, (top + y) / world]);

/** @type {(points: Point[]) => Box | null} */
export function boxAround(points) {
  /** @type {Box} */
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  return points.length > 0 ? box : null;
}

/** @type {(a: Box, b: Box) => boolean} */
export const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

/** @type {(middle: Point, width: number, height?: number) => Box} */
export const boxAt = ([x, y], width, height = width) => [
  x - width / 2,
  y - height / 2,
  x + width / 2,
  y + height / 2,
];

/** @type {(a: Point, b: Point) => number} */
export const between = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);

/**
 * Sizes a canvas to the view, clears it, and makes it take CSS pixels.
 * @type {(canvas: HTMLCanvasElement, view: View) => CanvasRenderingContext2D | null}
 */
export function blankCanvas(canvas, { width, height }) {
  const density = Math.min(devicePixelRatio, 2);
  [canvas.width, canvas.height] = [Math.round(width * density), Math.round(height * density)];

  // `willReadFrequently` keeps the painting off the GPU, so the map behaves alike on desks with and without
  // one.
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen?.scale(density, density);
  return pen;
}
