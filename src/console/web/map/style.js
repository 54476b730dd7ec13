// How the street map looks. It stays pale, as the caller must be the only strong colour on it.

/** Each colour for the light theme, and then for the dark. @type {Record<string, [string, string]>} */
const COLOURS = {
  land: ["#f3f1ec", "#1b2027"],
  beyond: ["#d9dde3b0", "#0c0f13b0"],
  built: ["#ebe8e1", "#20252d"],
  farm: ["#eeeedd", "#1e2526"],
  grass: ["#dce9cf", "#1e2c26"],
  wood: ["#cde0c2", "#1b3025"],
  sand: ["#f1e7c9", "#2e2d25"],
  works: ["#e6e2e4", "#25262f"],
  campus: ["#efe4dc", "#2a272c"],
  water: ["#abd0e6", "#1b3a55"],
  paved: ["#faf9f6", "#2c333d"],
  building: ["#dad4ca", "#2f3640"],
  wall: ["#c5bdb0", "#3d4652"],
  stream: ["#8fbfdd", "#2c5a80"],
  border: ["#94789f", "#a58cb5"],
  rail: ["#858b94", "#8a94a2"],
  path: ["#a2947f", "#7d8490"],
  kerb: ["#b9b3a7", "#12161b"],
  street: ["#ffffff", "#505b69"],
  lane: ["#ffffff", "#414a57"],
  secondary: ["#fdf5cf", "#667080"],
  primary: ["#fbdf9b", "#7d7052"],
  motorway: ["#f4bd79", "#946c3f"],
  mainKerb: ["#c4a565", "#12161b"],
  halo: ["#fbfaf7", "#151a20"],
  streetName: ["#24292f", "#f0f3f7"],
  placeName: ["#15191f", "#ffffff"],
  minorName: ["#555d68", "#b4bdca"],
  waterName: ["#1f5c87", "#8fc1ea"],
  landmarkName: ["#5a4585", "#cdb9f5"],
  houseName: ["#5c5346", "#c2c8d1"],
};

/** From the bottom up, each with the zoom at which it comes in. @type {[string, number][]} */
export const GROUNDS = [
  ["built", 0],
  ["farm", 0],
  ["works", 0],
  ["campus", 0],
  ["grass", 0],
  ["wood", 0],
  ["sand", 0],
  ["water", 0],
  ["paved", 14],
  ["building", 15],
];

/**
 * @typedef {object} Stroke
 * @property {string} kind
 * @property {number} from The zoom at which it comes in.
 * @property {number} width At zoom 17.
 * @property {string} colour
 * @property {string} [edge]
 * @property {number[]} [dash]
 */

/** From the bottom up. @type {Stroke[]} */
export const STROKES = [
  { kind: "stream", from: 13, width: 2, colour: "stream" },
  { kind: "river", from: 0, width: 5, colour: "water" },
  { kind: "path", from: 15, width: 1.2, colour: "path", dash: [3, 3] },
  { kind: "track", from: 14, width: 2, colour: "path", dash: [7, 3] },
  { kind: "service", from: 15, width: 4, colour: "lane", edge: "kerb" },
  { kind: "pedestrian", from: 14, width: 6, colour: "lane", edge: "kerb" },
  { kind: "street", from: 12, width: 8, colour: "street", edge: "kerb" },
  { kind: "secondary", from: 0, width: 10, colour: "secondary", edge: "mainKerb" },
  { kind: "primary", from: 0, width: 11, colour: "primary", edge: "mainKerb" },
  { kind: "motorway", from: 0, width: 13, colour: "motorway", edge: "mainKerb" },
  { kind: "rail", from: 10, width: 1.6, colour: "rail" },
  { kind: "lift", from: 13, width: 1, colour: "rail", dash: [10, 3] },
  { kind: "border", from: 0, width: 2, colour: "border", dash: [8, 3, 2, 3] },
];

/**
 * The zooms between which each kind is named, its size, and how it is set.
 * @type {Record<string, {from: number, to?: number, size: number, colour: string, style?: string}>}
 */
const NAMES = {
  country: { from: 0, to: 9, size: 14, colour: "minorName", style: "700" },
  city: { from: 5, to: 16, size: 17, colour: "placeName", style: "700" },
  town: { from: 9, to: 17, size: 15, colour: "placeName", style: "700" },
  village: { from: 11, to: 17.5, size: 13, colour: "placeName", style: "600" },
  hamlet: { from: 13, size: 12, colour: "placeName" },
  district: { from: 13, to: 17, size: 13, colour: "minorName", style: "600" },
  locality: { from: 15, size: 12, colour: "minorName", style: "italic" },
  peak: { from: 13, size: 12, colour: "houseName", style: "italic" },
  landmark: { from: 16.5, size: 12, colour: "landmarkName" },
  spot: { from: 19, size: 11, colour: "minorName" },
  house: { from: 17.5, size: 11, colour: "houseName" },
  water: { from: 14, size: 12, colour: "waterName", style: "italic" },
  river: { from: 13, size: 12, colour: "waterName", style: "italic" },
  stream: { from: 15, size: 12, colour: "waterName", style: "italic" },
  motorway: { from: 14, size: 13, colour: "streetName" },
  primary: { from: 14, size: 13, colour: "streetName" },
  secondary: { from: 15, size: 13, colour: "streetName" },
  street: { from: 15.5, size: 12, colour: "streetName" },
  pedestrian: { from: 16, size: 12, colour: "streetName" },
  service: { from: 16.5, size: 12, colour: "streetName" },
  track: { from: 15, size: 12, colour: "minorName" },
  path: { from: 16.5, size: 11, colour: "minorName" },
  number: { from: 8, size: 11, colour: "streetName", style: "700" },
};

/** @type {(name: string) => string} */
export const colour = (name) =>
  COLOURS[name]?.[document.documentElement.dataset.theme === "dark" ? 1 : 0] ?? "";

/**
 * Roads grow more slowly than the map, so they show from afar and do not swallow the houses.
 * @type {(stroke: Stroke, zoom: number) => number}
 */
export const widthOf = ({ width, edge }, zoom) =>
  Math.max(edge ? width / 7 : 1, width * (edge ? 1.55 : 1.25) ** (Math.min(zoom, 20) - 17));

/**
 * Null where that kind is not named.
 * @type {(kind: string, zoom: number) => Lettering | null}
 */
export function lettering(kind, zoom) {
  const name = NAMES[kind];
  if (!name || zoom < name.from || zoom >= (name.to ?? Infinity)) return null;

  const size = name.size + (zoom >= 18 ? 1 : 0);
  return { size, colour: colour(name.colour), font: `${name.style ?? ""} ${size}px system-ui, sans-serif` };
}
