// The bar above every page: the centre, the pages, who is signed in, and the settings.
//
// Its height never depends on the calls or the connection, so nothing below it moves.

import * as alerts from "./alerts.js";
import { request } from "./api.js";
import { h } from "./dom.js";
import { language, LANGUAGES, say, setLanguage } from "./text.js";

/** @typedef {{waiting: number, connected: boolean | null}} Standing */
/** @typedef {(controlId: string) => void} Redraw Draws the page afresh, and gives that control the focus. */

/** Each language by its own name for itself. */
const LANGUAGE_NAMES = new Map(
  LANGUAGES.map((tag) => {
    const name = new Intl.DisplayNames([tag, "en"], { type: "language" }).of(tag) ?? tag;
    return [tag, name.charAt(0).toLocaleUpperCase(tag) + name.slice(1)];
  }),
);

/** @type {(session: Session, standing: Standing, redraw: Redraw) => Child[]} */
export function headerParts(session, { waiting, connected }, redraw) {
  const own = session.psaps.filter((psap) => psap.own);
  const title = own.length > 0 && own.length < 3 ? own.map((psap) => psap.title).join(" · ") : say("product");
  const waitingBadge = waiting > 0 && h("span", { class: "badge new" }, say("waiting", waiting));

  return [
    h(
      "div",
      { class: "identity" },
      h("strong", {}, title),
      session.person && h("small", { id: "person" }, say("signedInAs", session.person)),
    ),
    h(
      "nav",
      {},
      own.length > 0 && link("/", say("nav.calls"), waitingBadge),
      session.operator && link("/operator", say("nav.operator")),
      session.operator && link("/report", say("nav.report")),
    ),
    h(
      "span",
      { class: "connection" },
      connected && h("span", { class: "badge live" }, say("live")),
      connected === false && h("span", { class: "badge lost" }, say("notLive")),
    ),
    h(
      "div",
      { class: "settings" },
      ...(own.length > 0 ? alertSwitches() : []),
      languageControl(redraw),
      themeButton(redraw),
      session.byLink && h("button", { id: "sign-out", click: signOut }, say("signOut")),
    ),
  ];
}

/** @type {(href: string, ...children: Child[]) => HTMLElement} */
const link = (href, ...children) =>
  h("a", { href, "aria-current": location.pathname === href && "page" }, ...children);

/** @returns {HTMLElement[]} */
function alertSwitches() {
  const isBlocked = alerts.notificationsAreBlocked();
  return [
    h(
      "button",
      { id: "sound", "aria-pressed": String(alerts.soundIsOn()), click: alerts.toggleSound },
      say("alert.sound"),
    ),
    h(
      "button",
      {
        id: "notify",
        "aria-pressed": String(alerts.notificationsAreOn()),
        "aria-disabled": String(isBlocked),
        title: isBlocked && say("alert.notify.blocked"),
        click: alerts.toggleNotifications,
      },
      say("alert.notify"),
    ),
  ];
}

/**
 * A button for the other language, or a menu once the operator has added more.
 * @type {(redraw: Redraw) => HTMLElement}
 */
function languageControl(redraw) {
  /** @type {(tag: string) => void} */
  function choose(tag) {
    setLanguage(tag);
    redraw("language");
  }

  if (LANGUAGES.length === 2) {
    const other = () => (language() === "es" ? "en" : "es");
    const click = () => choose(other());
    return h("button", { id: "language", lang: other(), click }, LANGUAGE_NAMES.get(other()));
  }

  const options = [...LANGUAGE_NAMES].map(([tag, name]) =>
    h("option", { value: tag, lang: tag, selected: tag === language() }, name),
  );
  const menu = h("select", { id: "language", "aria-label": say("chooseLanguage") }, ...options);
  menu.addEventListener("change", () => choose(menu.value));
  return menu;
}

/** @type {(redraw: Redraw) => HTMLElement} */
function themeButton(redraw) {
  const isDark = () => document.documentElement.dataset.theme === "dark";
  const click = () => {
    localStorage.setItem("theme", isDark() ? "light" : "dark");
    redraw("theme");
  };
  return h("button", { id: "theme", click }, isDark() ? say("theme.light") : say("theme.dark"));
}

/** @returns {void} */
function signOut() {
  request("sign-out", null).then(
    () => location.assign("/"),
    () => {},
  );
}
