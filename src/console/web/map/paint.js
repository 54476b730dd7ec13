// Paints a tile: the ground, the buildings and the ways, without their names.

import { GROUNDS, STROKES, colour, widthOf } from "./style.js";
import { EXTENT, overlap } from "./mercator.js";

/** In pixels. A way just outside the screen still shows its edge. */
const MARGIN = 20;

/** @type {(pen: CanvasRenderingContext2D, placed: Placed, zoom: number) => void} */
export function paintTile(pen, placed, zoom) {
  const [left, top, right, bottom] = placed.clip;
  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();

  if (placed.tile.image) {
    // Half a pixel more leaves no seam.
    pen.drawImage(placed.tile.image, placed.x - 0.5, placed.y - 0.5, placed.size + 1, placed.size + 1);
  } else {
    pen.fillStyle = colour("land");
    pen.fillRect(left, top, right - left, bottom - top);
    paintFeatures(pen, placed, zoom);
  }
  pen.restore();
}

/**
 * What of a tile is on screen, in the tile's units.
 * @type {(placed: Placed) => Box}
 */
export function visiblePart({ x, y, size, clip }) {
  const units = EXTENT / size;
  return [
    (clip[0] - MARGIN - x) * units,
    (clip[1] - MARGIN - y) * units,
    (clip[2] + MARGIN - x) * units,
    (clip[3] + MARGIN - y) * units,
  ];
}

/** @type {(pen: CanvasRenderingContext2D, placed: Placed, zoom: number) => void} */
function paintFeatures(pen, placed, zoom) {
  const visible = visiblePart(placed);
  /** @type {Map<string, Feature[]>} */
  const layers = new Map();
  for (const feature of placed.tile.features ?? []) {
    if (feature.label || !feature.parts.some((part) => overlap(part.box, visible))) continue;
    const name =
      feature.form === "line"
        ? `${feature.level ?? "ground"} ${feature.kind}`
        : `${feature.form} ${feature.kind}`;

    const layer = layers.get(name) ?? [];
    layer.push(feature);
    layers.set(name, layer);
  }

  /** @type {(features: Feature[]) => void} */
  const trace = (features) => traceParts(pen, placed, features, visible);

  for (const [kind, from] of GROUNDS) {
    pen.fillStyle = colour(kind);
    pen.strokeStyle = colour("wall");
    pen.lineWidth = 1;

    for (const feature of zoom < from ? [] : (layers.get(`area ${kind}`) ?? [])) {
      trace([feature]);
      pen.fill("evenodd");
      if (kind === "building" && zoom >= 17) pen.stroke();
    }
  }

  for (const level of ["tunnel", "ground", "bridge"]) paintWays(pen, level, zoom, layers, trace);
}

/**
 * All the edges go first, so that ways which meet run into each other.
 * @type {(pen: CanvasRenderingContext2D, level: string, zoom: number, layers: Map<string, Feature[]>, trace: (features: Feature[]) => void) => void}
 */
function paintWays(pen, level, zoom, layers, trace) {
  const isTunnel = level === "tunnel";
  pen.lineJoin = "round";
  pen.globalAlpha = isTunnel ? 0.7 : 1;

  for (const isEdge of [true, false]) {
    for (const stroke of STROKES) {
      const features = layers.get(`${level} ${stroke.kind}`);
      const width = widthOf(stroke, zoom) * (isTunnel && stroke.edge ? 0.35 : 1);
      if (!features || zoom < stroke.from || (isEdge && (!stroke.edge || isTunnel))) continue;

      const dash = stroke.dash ?? (isTunnel ? [8, 6] : []);
      pen.setLineDash(dash);
      pen.lineCap = dash.length > 0 || (isEdge && level === "bridge") ? "butt" : "round";
      pen.lineWidth = isEdge ? width + Math.min(2, width * 0.7) : width;
      pen.strokeStyle = colour((isEdge && stroke.edge) || stroke.colour);
      trace(features);
      pen.stroke();

      if (stroke.kind === "rail" && zoom >= 15 && !isTunnel) paintSleepers(pen, width);
    }
  }
}

/** @type {(pen: CanvasRenderingContext2D, width: number) => void} */
function paintSleepers(pen, width) {
  pen.setLineDash([1, 9]);
  pen.lineCap = "butt";
  pen.lineWidth = width + 4;
  pen.stroke();
}

/** @type {(pen: CanvasRenderingContext2D, placed: Placed, features: Feature[], visible: Box) => void} */
function traceParts(pen, { x, y, size }, features, visible) {
  const scale = size / EXTENT;
  pen.beginPath();

  for (const feature of features) {
    for (const { xy, box } of feature.parts) {
      if (!overlap(box, visible)) continue;
      pen.moveTo(x + (xy[0] ?? 0) * scale, y + (xy[1] ?? 0) * scale);
      for (let index = 2; index < xy.length; index += 2)
        pen.lineTo(x + (xy[index] ?? 0) * scale, y + (xy[index + 1] ?? 0) * scale);
    }
  }
}
