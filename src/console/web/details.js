// What the page of a call says, in the order in which a call taker needs it.

import { now } from "./api.js";
import { facts, h, panel } from "./dom.js";
import {
  addresses,
  age,
  callerName,
  clock,
  decimal,
  distance,
  fixTime,
  isCoarse,
  isOld,
  languageName,
  psapTitle,
  reason,
  sexagesimal,
  span,
  whoMarked,
} from "./format.js";
import { floor, movement, nearbyFacts } from "./place.js";
import { lookUp, say, term } from "./text.js";

/** These change how far the position can be trusted, so they stand beside it. */
const GRAVE_WARNINGS = [
  "arrived_expired",
  "timestamp_in_future",
  "uncertainty_unreadable",
  "angle_unreadable",
  "position_is_zero",
  "clock_wrong",
  "location_expired",
  "moved_by_position",
];

/** @type {(call: Details) => Child[]} */
export function essentials({ summary, warnings, data, lastFine, gridReference, movement: tracked }) {
  const { fix, numbers, languages, related } = summary;
  const time = fixTime(summary);
  const accuracy = fix.radius === null ? say("accuracy.unknown") : `± ${distance(fix.radius)}`;
  const confidence = fix.confidence === null ? say("confidence.unknown") : say("confidence", fix.confidence);
  const located = fix.at || fix.addresses.length > 0;
  const spoken = languages.map(({ tag, is_sign_language }) =>
    is_sign_language
      ? h("span", { class: "badge sign" }, say("signLanguage.of", languageName(tag)))
      : h("span", {}, languageName(tag)),
  );

  return [
    panel(
      say("position"),
      !fix.at && h("p", { class: "alarm" }, located ? say("position.addressOnly") : say("position.ask")),
      ...warnings
        .filter((code) => GRAVE_WARNINGS.includes(code))
        .map((code) => h("p", { class: "alarm" }, say(`warning.${code}`))),
      located &&
        h(
          "div",
          { class: "figures" },
          fix.at && figure(accuracy, confidence, isCoarse(fix)),
          figure(
            age(time),
            say(fix.measuredAt === null ? "receivedAt" : "measuredAt", clock(time)),
            isOld(summary),
          ),
          figure(fix.method ? term("method", fix.method) : "—", say("method"), false),
        ),
      facts([
        [say("address"), fix.addresses.length > 0 && copyable(addresses(fix.addresses))],
        [say("floor"), floor(fix)],
      ]),
      nearbyFacts(summary.nearby),
      facts([
        [say("movement"), movement(fix, tracked)],
        [say("decimal"), fix.at && copyable(decimal(fix.at))],
        [
          say("address.other"),
          fix.otherAddresses[0] && aged(addresses(fix.otherAddresses), fix.otherAddresses[0].time),
        ],
        [say("position.lastFine"), lastFine && lastFine.expiresAt > now() && finePosition(lastFine)],
        [say("altitude"), fix.altitude !== null && say("altitude.value", Math.round(fix.altitude))],
      ]),
    ),
    panel(
      say("contact"),
      facts([
        [say("callback"), numbers[0] ? copyable(numbers[0]) : say("number.none")],
        [
          say("languages"),
          spoken.length > 0 ? h("span", { class: "languages" }, ...spoken) : say("notStated"),
        ],
        [say("comments"), lines(data.comments.map((comment) => comment.text))],
        [say("related"), related.length > 0 && h("span", { class: "languages" }, ...related.map(callLink))],
      ]),
    ),
    panel(
      say("coordinates"),
      facts([
        [say("sexagesimal"), fix.at && copyable(sexagesimal(fix.at))],
        ["UTM", gridReference && copyable(gridReference.utm)],
        ["MGRS", gridReference && copyable(gridReference.mgrs)],
      ]),
    ),
  ];
}

/** @type {(text: string, time: number) => string} */
function aged(text, time) {
  return `${text} (${age(time)})`;
}

/** @type {(fix: Fix) => Child} */
function finePosition({ at, radius, measuredAt, receivedAt }) {
  const accuracy = radius === null ? "" : ` ± ${distance(radius)}`;
  return at && aged(decimal(at) + accuracy, measuredAt ?? receivedAt);
}

/** @type {(call: Summary["related"][number]) => HTMLElement} */
function callLink({ id, isNewer }) {
  return h("a", { href: `/calls/${id}` }, say(isNewer ? "related.newer" : "related.earlier"));
}

/** @type {(session: Session, call: Details) => Child[]} */
export function particulars(session, call) {
  const { summary, data } = call;
  const cards = data.subscribers.flatMap((subscriber) => subscriber.cards);
  /** @type {(mark: Mark | null) => Child} */
  const marked = (mark) => mark && `${clock(mark.at)}, ${whoMarked(mark)}`;
  /** @type {(card: Card) => string[]} */
  const homes = (card) =>
    card.addresses.map(
      (a) => joined([a.street, a.extended, a.postcode, a.locality, a.region, a.country]) || a.label,
    );

  const cells = call.cells
    .filter((cell) => cell.serving)
    .map((cell) => joined([cell.mcc, cell.mnc, cell.area, cell.id], "-"));

  return [
    panel(
      say("caller"),
      facts([
        [say("name"), callerName(summary)],
        [say("born"), lines(cards.map((card) => card.birth_date))],
        [say("gender"), lines(cards.map((card) => lookUp(`gender.${card.gender}`) ?? card.gender))],
        [say("home"), lines(cards.flatMap(homes))],
        [
          say("otherContacts"),
          lines([
            ...summary.numbers.slice(1),
            ...cards.flatMap((card) => [...card.phones, ...card.emails].map(contact)),
          ]),
        ],
        [say("notes"), lines(cards.flatMap((card) => card.notes))],
        [
          say("privacy"),
          data.subscribers.some((subscriber) => subscriber.privacy_requested) && say("privacy.requested"),
        ],
      ]),
    ),
    panel(say("nextOfKin"), lines(cards.flatMap((card) => card.related.map(contact)))),
    panel(
      say("equipment"),
      facts([
        [
          say("provider"),
          lines(
            data.providers.map((provider) => joined([provider.name, withoutScheme(provider.contact_uri)])),
          ),
        ],
        [
          say("device"),
          lines(
            data.devices.map((device) =>
              joined([device.manufacturer, device.model, term("device", device.classification)]),
            ),
          ),
        ],
        [say("service"), lines(data.services.map(service))],
        [
          say("identifiers"),
          lines(
            call.callerIds
              .filter((id) => id.kind !== "msisdn")
              .map((id) => `${id.kind.toUpperCase()} ${id.value}`),
          ),
        ],
        [say("network"), lines(cells)],
        [say("capabilities"), lines(call.capabilities.map(capability))],
      ]),
    ),
    panel(
      say("handling"),
      facts([
        [say("origin"), say(`origin.${call.origin}`)],
        [say("psap"), psapTitle(session, summary.psap)],
        [say("routing"), h("span", {}, say(`routed.${call.routedBy}`), routingReason(session, call))],
        [say("sharedWith"), joined(call.sharedWith.map((name) => psapTitle(session, name)))],
        [say("received"), clock(summary.receivedAt)],
        [say("state.acknowledged"), marked(summary.acknowledged)],
        [say("state.ended"), marked(call.ended)],
        [say("passOn"), summary.fix.mayPassOn ? say("passOn.allowed") : say("passOn.notAllowed")],
        [say("erased"), say("erased.at", clock(summary.expiresAt), span(summary.expiresAt - now()))],
      ]),
      summary.fix.at &&
        h(
          "a",
          { class: "button", href: `/api/calls/${summary.id}/geojson`, download: true },
          say("download"),
        ),
    ),
    panel(say("warnings"), lines(call.warnings.map((code) => say(`warning.${code}`)))),
  ];
}

/**
 * Why the call is at its centre. If a later version of the gateway wrote the reason, it cannot be translated
 * and is shown in English.
 * @type {(session: Session, call: Details) => HTMLElement}
 */
function routingReason(session, { reasons, routing }) {
  if (!reasons) return h("small", { lang: "en" }, routing);
  return h("small", {}, reasons.map((clause) => reason(session, clause)).join("; "));
}

/** @type {(service: Details["data"]["services"][number]) => string} */
const service = ({ kinds, mobility }) =>
  joined([...kinds.map((kind) => term("service", kind)), term("mobility", mobility)]);

/** @type {(value: string, caption: string, doubtful: boolean) => HTMLElement} */
const figure = (value, caption, doubtful) =>
  h("p", { class: doubtful ? "doubtful" : "" }, h("strong", {}, value), h("small", {}, caption));

/** @type {(text: string) => HTMLElement} */
function copyable(text) {
  const button = h("button", { "data-copy": text, "aria-label": `${say("copy")} ${text}` }, say("copy"));
  return h("span", { class: "copyable" }, h("span", {}, text), button);
}

/** @type {(texts: string[]) => HTMLElement | null} */
function lines(texts) {
  const items = texts.filter(Boolean).map((text) => h("li", {}, text));
  return items.length > 0 ? h("ul", {}, ...items) : null;
}

/** @type {(parts: (string | number | null)[], separator?: string) => string} */
const joined = (parts, separator = ", ") =>
  parts.filter((part) => part !== null && part !== "").join(separator);

/** @type {(uri: string) => string} */
const withoutScheme = (uri) => uri.replace(/^(tel|mailto):/i, "");

/** @type {(contact: Contact) => string} */
function contact({ types, value }) {
  const kinds = joined(types.map((type) => term("contact", type)));
  return withoutScheme(value) + (kinds && ` (${kinds})`);
}

/** @type {(offer: {kind: string, supported: boolean}) => string} */
function capability({ kind, supported }) {
  const name = lookUp(`capability.${kind}`) ?? kind;
  return supported ? name : say("capability.unsupported", name);
}
