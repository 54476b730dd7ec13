// Values as a call taker reads them.

import { now } from "./api.js";
import { h } from "./dom.js";
import { language, lookUp, say, term } from "./text.js";

/** A position that is older or coarser than this is marked. */
const OLD_MS = 120_000;
const COARSE_METRES = 500;
/** The name under which the gateway itself ends a call. */
const GATEWAY = "(gateway)";

/** Making a format takes far longer than using it. @type {Map<string, Intl.DateTimeFormat>} */
const clockFormats = new Map();

/**
 * When the position on show was measured, or else received.
 * @type {(call: Summary) => number}
 */
export const fixTime = ({ correctedTime, fix }) => correctedTime ?? fix.measuredAt ?? fix.receivedAt;

/** @type {(call: Summary) => boolean} */
export const isOld = (call) => now() - fixTime(call) > OLD_MS;

/** @type {(fix: Fix) => boolean} */
export const isCoarse = ({ radius }) => radius === null || radius > COARSE_METRES;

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
  const key = `${language()} ${today}`;

  const format =
    clockFormats.get(key) ??
    new Intl.DateTimeFormat(language(), {
      timeStyle: "medium",
      hourCycle: "h23",
      dateStyle: today ? undefined : "medium",
    });
  clockFormats.set(key, format);
  return format.format(time);
}

/**
 * The gateway has put the parts in order. Only their labels are the page's to translate.
 * @type {(address: Address) => string}
 */
function address({ parts }) {
  const written = parts.map(({ field, label, text }) => {
    const words = field === "PLC" ? term("placeType", text) : text;
    return label ? `${lookUp(`address.${field}`) ?? label} ${words}` : words;
  });
  return written.join(", ");
}

/** @type {(list: Address[]) => string} */
export const addresses = (list) => list.map(address).join("; ");

/** @type {(call: Summary) => string} */
export const callerName = (call) => (call.nameWithheld ? say("name.withheld") : call.name);

/** @type {(state: Summary["state"]) => HTMLElement} */
export const stateBadge = (state) => h("span", { class: `badge ${state}` }, say(`state.${state}`));

/** @type {(session: Session, name: string) => string} */
export const psapTitle = (session, name) => session.psaps.find((psap) => psap.name === name)?.title ?? name;

/** @type {(session: Session, name: string) => boolean} */
export const isOwn = (session, name) => session.psaps.some((psap) => psap.own && psap.name === name);

/**
 * Who acknowledged or ended a call. A person is shown together with the client, because the gateway has
 * verified only the client, and takes its word for the person.
 * @type {(mark: Mark) => string}
 */
export function whoMarked({ by, person }) {
  if (person) return say("by.person", person, by);
  return by === GATEWAY ? say("by.gateway") : by;
}

/**
 * One clause of the reason why a call is at its centre.
 * @type {(session: Session, clause: Clause) => string}
 */
export function reason(session, { phrase, values }) {
  const texts = values.map((value) => {
    if (typeof value === "string") return value;
    return "psap" in value ? psapTitle(session, value.psap) : reason(session, value);
  });
  return say(`reason.${phrase}`, ...texts);
}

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
