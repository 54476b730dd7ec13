// Values as a call taker reads them.

import { now } from "./api.js";
import { h } from "./dom.js";
import { language, lookUp, say } from "./text.js";

const ADDRESS_ORDER = [
  ["NAM"],
  ["LMK"],
  ["PRM", "PRD", "RD", "STS", "POD", "POM", "HNO", "HNS"],
  ["RDSEC"],
  ["RDBR", "RDSUBBR"],
  ["BLD"],
  ["FLR"],
  ["UNIT"],
  ["ROOM"],
  ["SEAT"],
  ["LOC"],
  ["PLC"],
  ["POBOX"],
  ["ADDCODE"],
  ["A6"],
  ["A5"],
  ["A4"],
  ["PC", "A3"],
  ["PCN"],
  ["A2"],
  ["A1"],
  ["country"],
];

/**
 * Latitude first, and with a point in every language, as other systems take it.
 * @type {(at: Point) => string}
 */
export const decimal = ([lon, lat]) => `${lat.toFixed(6)}, ${lon.toFixed(6)}`;

/** @type {(at: Point) => string} */
export function sexagesimal([lon, lat]) {
  /** @type {(degrees: number, hemispheres: string) => string} */
  const part = (degrees, hemispheres) => {
    const tenths = Math.round(Math.abs(degrees) * 36_000);
    const minutes = String(Math.floor(tenths / 600) % 60).padStart(2, "0");
    const seconds = ((tenths % 600) / 10).toFixed(1).padStart(4, "0");
    return `${Math.floor(tenths / 36_000)}°${minutes}'${seconds}"${hemispheres[degrees < 0 ? 1 : 0]}`;
  };
  return `${part(lat, "NS")} ${part(lon, "EW")}`;
}

/**
 * Rounded up, so that an accuracy is never overstated.
 * @type {(metres: number) => string}
 */
export function distance(metres) {
  return metres < 1000
    ? `${Math.ceil(metres)} m`
    : `${(Math.ceil(metres / 100) / 10).toLocaleString(language())} km`;
}

/** @type {(milliseconds: number) => string} */
export function span(milliseconds) {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172_800) return `${Math.floor(seconds / 3600)} h ${Math.floor(seconds / 60) % 60} min`;
  return say("days", Math.floor(seconds / 86_400));
}

/** @type {(time: number) => string} */
export const age = (time) => (time > now() + 60_000 ? say("age.future") : say("age", span(now() - time)));

/**
 * The time of day, with the date unless it is today.
 * @type {(time: number) => string}
 */
export function clock(time) {
  const today = new Date(time).toDateString() === new Date(now()).toDateString();
  return new Date(time).toLocaleString(language(), {
    timeStyle: "medium",
    hour12: false,
    dateStyle: today ? undefined : "medium",
  });
}

/** @type {(address: Address) => string} */
function address({ fields, more }) {
  const parts = ADDRESS_ORDER.map((names) => {
    const words = names.flatMap((name) => fields[name] ?? []).join(" ");
    return words && [lookUp(`address.${names[0]}`), words].filter(Boolean).join(" ");
  });
  return [...parts, ...more.map(({ name, value }) => `${name} ${value}`)].filter(Boolean).join(", ");
}

/** @type {(list: Address[]) => string} */
export const addresses = (list) => list.map(address).join("; ");

/** @type {(call: Summary) => string} */
export const callerName = (call) => (call.nameWithheld ? say("name.withheld") : call.name);

/** @type {(state: Summary["state"]) => HTMLElement} */
export const stateBadge = (state) => h("span", { class: `badge ${state}` }, say(`state.${state}`));

/** @type {(session: Session, name: string) => string} */
export const psapTitle = (session, name) => session.psaps.find((psap) => psap.name === name)?.title ?? name;

/** @type {(tag: string) => string} */
export function languageName(tag) {
  try {
    const known =
      lookUp(`language.${tag.toLowerCase()}`) ??
      new Intl.DisplayNames(language(), { type: "language" }).of(tag);
    return known ?? tag;
  } catch {
    return tag;
  }
}
