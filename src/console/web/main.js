// Signs in, frames the pages, and moves between them.

import { announce, soundIsBlocked } from "./alerts.js";
import { needsDatabase, request, setClock, statusOf } from "./api.js";
import { callPage } from "./call.js";
import { h, update } from "./dom.js";
import { Feed } from "./feed.js";
import { headerParts } from "./header.js";
import { listPage } from "./list.js";
import { operatorPage } from "./operator.js";
import { reportPage } from "./report.js";
import { language, say } from "./text.js";

const TICK_MS = 250;
const RETRY_MS = 2000;

/** @type {(title: string, advice: string) => void} */
function showMessage(title, advice) {
  document.title = say("product");
  document.body.replaceChildren(
    h("main", { class: "message" }, h("div", { role: "alert" }, h("h1", {}, title)), h("p", {}, advice)),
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
  const muted = h("div", { role: "status", class: "outage" });
  const banners = h("footer", { class: "banners" }, muted, outage, alarm);
  const feed = new Feed(
    (id, isNew) => page?.changed(id, isNew),
    (id, what) => announce(what, () => go(`/calls/${id}`)),
    takeConfiguration,
  );
  const timer = setInterval(tick, TICK_MS);
  /** @type {Promise<Area[]>} */
  let areas = request("areas").catch(() => []);
  /** @type {Page | null} */
  let page = null;
  let signedIn = true;

  /**
   * Fetches the areas and the session again. The session is changed in place, so the open page sees the
   * change without being rebuilt and losing what is typed in it.
   * @returns {Promise<void>}
   */
  async function takeConfiguration() {
    areas = request("areas").catch(() => []);
    try {
      Object.assign(session, await request("session"));
    } catch {
      if (signedIn) setTimeout(takeConfiguration, RETRY_MS);
    }
  }

  /** @type {(path: string) => void} */
  function go(path) {
    history.pushState(null, "", path);
    open();
  }

  /** @returns {void} */
  function open() {
    if (!signedIn) return;

    const id = /^\/calls\/([\w-]+)/.exec(location.pathname)?.[1];
    const forReport = session.operator && location.pathname.startsWith("/report");
    const hasNoCentre = !session.psaps.some((psap) => psap.own);
    const forOperator =
      session.operator && (forReport || location.pathname.startsWith("/operator") || hasNoCentre);

    // An operator's screen must neither get caller data nor count as a PSAP that is watching.
    feed.run(Boolean(id) || !forOperator);

    if (id) page = callPage(session, feed, id, areas);
    else if (forReport) page = reportPage(session);
    else page = forOperator ? operatorPage(session, areas) : listPage(session, feed, areas, go);
    applyPreferences();

    document.body.replaceChildren(header, page.element, banners);
    tick();

    page.element.tabIndex = -1;
    (page.element.querySelector("input") ?? page.element).focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  /** @returns {void} */
  function tick() {
    const waiting = feed.waiting();

    // The title is kept in the browser's history, so it holds nothing of a caller.
    document.title = (waiting > 0 ? `(${waiting}) ` : "") + say("product");
    update(header, ...headerParts(session, { waiting, connected: feed.connected }, redraw));

    update(alarm, feed.connected === false && say("offline"));
    update(outage, feed.withoutDatabase && say("withoutDatabase"));
    update(muted, soundIsBlocked() && say("alert.sound.blocked"));
    page?.tick();
  }

  /** @type {(controlId: string) => void} */
  function redraw(controlId) {
    open();
    document.getElementById(controlId)?.focus();
  }

  addEventListener("popstate", open);
  addEventListener("scroll", () => page?.scrolled?.());
  addEventListener("signed-out", () => {
    signedIn = false;
    page = null;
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
    const isTyping = event.target instanceof HTMLInputElement || event.target instanceof HTMLTextAreaElement;
    if (event.key !== "/" || isTyping || document.querySelector("dialog")) return;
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
// A sign-in link has its secret after the #. Pasting a new one into a page that is already at /sign-in
// changes only that part, and the browser does not load the page again by itself.
addEventListener("hashchange", () => location.reload());
// A page that comes back from the browser's memory may hold a call that has expired.
addEventListener("pagehide", () => document.body.replaceChildren());
addEventListener("pageshow", (event) => event.persisted && location.reload());
start();
