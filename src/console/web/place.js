// The caller's place in words, and how they move. The words are the map's estimate, and never an address.

import { facts, h } from "./dom.js";
import { distance, span } from "./format.js";
import { say } from "./text.js";

const COMPASS = ["n", "ne", "e", "se", "s", "sw", "w", "nw"];
/** In metres. From farther away, the list gives a street with its distance. */
const NEAR_STREET = 50;

/** @type {(bearing: number) => string} */
const direction = (bearing) => say(`compass.${COMPASS[Math.round((bearing + 360) / 45) % COMPASS.length]}`);

/**
 * The finest thing that is known, and the town, for the list.
 * @type {(nearby: Nearby) => string}
 */
export function nearbyLine({ street, house, landmark, district, town }) {
  const first = street ?? landmark ?? district ?? town;
  if (!first) return "";

  const isNear = first.distance === null || (first === street && first.distance <= NEAR_STREET);
  const name = house ? say("nearby.withNumber", first.name, house.name) : first.name;
  const words = isNear
    ? say("nearby.near", name)
    : say("nearby.away", distance(first.distance ?? 0), direction(first.bearing), name);
  return [words, first !== town && town?.name].filter(Boolean).join(" · ");
}

/** @type {(nearby: Nearby | null) => HTMLElement | null} */
export function nearbyFacts(nearby) {
  if (!nearby) return null;
  const { street, roadNumber } = nearby;
  const numbered = street && roadNumber && roadNumber !== street.name;

  return h(
    "div",
    { class: "nearby" },
    h("h3", {}, say("nearby"), " ", h("small", {}, say("nearby.estimate"))),
    facts([
      [
        say("nearby.street"),
        reference(numbered ? { ...street, name: `${street.name} (${roadNumber})` } : street),
      ],
      [say("nearby.house"), reference(nearby.house)],
      [say("nearby.crossStreet"), reference(nearby.crossStreet)],
      [say("nearby.landmark"), reference(nearby.landmark)],
      [say("nearby.district"), reference(nearby.district)],
      [say("nearby.town"), reference(nearby.town)],
    ]),
  );
}

/** @type {(reference: Reference | null) => HTMLElement | null} */
function reference(reference) {
  if (!reference) return null;
  const { name, distance: metres, bearing } = reference;
  const offset = metres !== null && say("nearby.offset", distance(metres), direction(bearing));
  return h("span", {}, name, " ", offset && h("small", {}, offset));
}

/**
 * What the phone states comes first, and the track fills in what it leaves out.
 * @type {(fix: Fix, tracked: Movement | null) => HTMLElement | null}
 */
export function movement(fix, tracked) {
  const [speed, heading] = [fix.speed ?? tracked?.speed, fix.heading ?? tracked?.heading];
  const words = [
    speed !== undefined && `${Math.round(speed * 3.6)}\u00a0km/h`,
    heading !== undefined && say("heading", direction(heading), Math.round(heading + 360) % 360),
  ].filter(Boolean);

  const source =
    tracked && (fix.speed === null || fix.heading === null) && say("movement.tracked", span(tracked.over));
  return words.length > 0 ? h("span", {}, words.join(", "), " ", source && h("small", {}, source)) : null;
}

/** @type {(fix: Fix) => string | undefined} */
export const floor = ({ addresses }) =>
  addresses.flatMap(({ parts }) => parts).find(({ field }) => field === "FLR")?.text;
