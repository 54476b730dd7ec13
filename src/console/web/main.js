// Signs in, frames the pages, and moves between them.

import { needsDatabase, request, setClock, statusOf } from "./api.js";
import { callPage } from "./call.js";
import { h, update } from "./dom.js";
import { Feed } from "./feed.js";
import { listPage } from "./list.js";
import { operatorPage } from "./operator.js";
import { language, say } from "./text.js";

const TICK_MS = 250;
const RETRY_MS = 2000;

/** @type {(title: string, advice: string) => void} */
function showMessage(title, advice) {
  document.title = say("product");
  document.body.replaceChildren(
    h("main", { class: "message" }, h("h1", { role: "alert" }, title), h("p", {}, advice)),
  );
}

/** @returns {void} */
function applyPreferences() {
  document.documentElement.lang = language();
  document.documentElement.dataset.theme =
    localStorage.getItem("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
}

/** @type {(session: Session) => void} */
function run(session) {
  const [header, alarm] = [h("header"), h("div", { role: "alert", class: "offline" })];
  const outage = h("div", { role: "status", class: "outage" });
  const own = session.psaps.filter((psap) => psap.own);
  const feed = new Feed((id, isNew) => page?.changed(id, isNew));
  const timer = setInterval(tick, TICK_MS);
  /** @type {Promise<Area[]>} */
  const areas = request("areas").catch(() => []);
  /** @type {Page | null} */
  let page = null;
  let signedIn = true;

  /** @type {(path: string) => void} */
  function go(path) {
    history.pushState(null, "", path);
    open();
  }

  /** @returns {void} */
  function open() {
    if (!signedIn) return;
    const id = /^\/calls\/([\w-]+)/.exec(location.pathname)?.[1];
    const forOperator = session.operator && (location.pathname.startsWith("/operator") || own.length === 0);
    // An operator's screen must neither get caller data nor count as a PSAP that is watching.
    feed.run(Boolean(id) || !forOperator);
    if (id) page = callPage(session, id, areas);
    else page = forOperator ? operatorPage(session, areas) : listPage(session, () => feed.calls(), go);
    applyPreferences();
    document.body.replaceChildren(header, alarm, outage, page.element);
    tick();
    page.element.tabIndex = -1;
    (page.element.querySelector("input") ?? page.element).focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  /** @returns {void} */
  function tick() {
    const waiting = feed.calls().filter((call) => call.state === "new").length;
    /** @type {(href: string, ...children: Child[]) => HTMLElement} */
    const link = (href, ...children) =>
      h("a", { href, "aria-current": location.pathname === href && "page" }, ...children);
    /** @type {(name: string, text: string, click: () => void) => HTMLElement} */
    const setting = (name, text, click) => h("button", { id: name, click }, text);
    const dark = document.documentElement.dataset.theme === "dark";
    // The title is kept in the browser's history, so it holds nothing of a caller.
    document.title = (waiting > 0 ? `(${waiting}) ` : "") + say("product");
    update(
      header,
      h(
        "strong",
        {},
        own.length > 0 && own.length < 3 ? own.map((psap) => psap.title).join(" · ") : say("product"),
      ),
      h(
        "nav",
        {},
        own.length > 0 &&
          link(
            "/",
            say("nav.calls"),
            waiting > 0 && h("span", { class: "badge new" }, say("waiting", waiting)),
          ),
        session.operator && link("/operator", say("nav.operator")),
      ),
      h("span", { class: "connection" }, feed.connected && h("span", { class: "badge live" }, say("live"))),
      setting("language", say("otherLanguage"), () => prefer("language", language() === "es" ? "en" : "es")),
      setting("theme", dark ? say("theme.light") : say("theme.dark"), () =>
        prefer("theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark"),
      ),
      session.byLink &&
        setting("sign-out", say("signOut"), () =>
          request("sign-out", null).then(
            () => location.assign("/"),
            () => {},
          ),
        ),
    );
    update(alarm, feed.connected === false && say("offline"));
    update(outage, feed.withoutDatabase && say("withoutDatabase"));
    page?.tick();
  }

  /** @type {(name: string, value: string) => void} */
  function prefer(name, value) {
    localStorage.setItem(name, value);
    open();
    document.getElementById(name)?.focus();
  }

  addEventListener("popstate", open);
  addEventListener("signed-out", () => {
    [signedIn, page] = [false, null];
    clearInterval(timer);
    feed.close();
  });
  addEventListener("click", (event) => {
    const link = event.target instanceof Element ? event.target.closest("a") : null;
    if (!link || link.hasAttribute("download") || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(link.pathname);
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target instanceof HTMLInputElement || document.querySelector("dialog"))
      return;
    event.preventDefault();
    go("/");
  });
  open();
}

/** @returns {Promise<void>} */
async function start() {
  applyPreferences();
  try {
    if (location.pathname.startsWith("/sign-in"))
      history.replaceState(null, "", await request("sign-in", location.hash.slice(1)));
    /** @type {Session} */
    const session = await request("session");
    setClock(session.now);
    run(session);
  } catch (error) {
    if (statusOf(error) !== 401) {
      showMessage(
        needsDatabase(error) ? say("needsDatabase") : say("unreachable"),
        say("unreachable.advice"),
      );
      setTimeout(start, RETRY_MS);
    } else if (location.pathname.startsWith("/sign-in")) {
      showMessage(say("link.spent"), say("signedOut.advice"));
    }
  }
}

addEventListener("signed-out", () => showMessage(say("signedOut"), say("signedOut.advice")));
// A new link in the address bar of a page that is already at /sign-in loads nothing by itself.
addEventListener("hashchange", () => location.reload());
// A page that comes back from the browser's memory may hold a call that has expired.
addEventListener("pagehide", () => document.body.replaceChildren());
addEventListener("pageshow", (event) => event.persisted && location.reload());
start();
