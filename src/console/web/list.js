// The live list with its filters and its map, and the search by number or query key.

import { needsDatabase, now, request, statusOf } from "./api.js";
import { h, update } from "./dom.js";
import { filtered, filterMenus } from "./filters.js";
import { OverviewMap } from "./overview.js";
import { gap, row } from "./row.js";
import { Rows } from "./rows.js";
import { say } from "./text.js";

/** A position grows old with no news, so the filters are applied again this often. */
const REFILTER_MS = 1000;
/** In a flood, an open search is repeated no more often than this. */
const SEARCH_PAUSE_MS = 500;
const MISCLICK_NOTE_MS = 4000;
/** From this width the map fits beside the list, and is shown unless it has been turned off. */
const WIDE = "(min-width: 75rem)";

/** @typedef {import("./feed.js").Feed} Feed */

/** @type {(session: Session, feed: Feed, areas: Promise<Area[]>, go: (path: string) => void) => Page} */
export function listPage(session, feed, areas, go) {
  /** The answer to the last search, while its text is still in the box. @type {Found[] | null} */
  let found = null;
  let failure = "";
  let searchIsStale = false;
  let nextSearchAt = 0;
  let misclickedAt = 0;
  let selection = select();
  /** @type {OverviewMap | null} */
  let map = null;

  const input = h("input", {
    id: "number",
    type: "search",
    inputmode: "tel",
    autocomplete: "off",
    autofocus: true,
    input: endSearch,
  });
  const form = h(
    "form",
    {
      role: "search",
      submit: (event) => {
        event.preventDefault();
        search(true);
      },
    },
    h("label", { for: "number" }, say("search.label")),
    input,
    h("button", { class: "primary" }, say("search")),
  );
  const mapButton = h("button", { id: "show-map", click: toggleMap }, say("list.map"));
  const filters = h("div", { class: "filters" }, ...filterMenus(session, rearrange), mapButton);

  const note = h("p", { role: "status", class: "note" });
  const lateButton = h("button", { id: "show-new", class: "urgent", hidden: true, click: showLate });
  const rows = new Rows(rowOf, () => (misclickedAt = Date.now()));
  const listing = h(
    "div",
    { class: "listing" },
    h("div", { class: "tally" }, note, lateButton),
    rows.element,
  );

  const element = h(
    "main",
    { class: "list" },
    h("h1", { class: "unseen" }, say("nav.calls")),
    h("div", { class: "tools" }, form, filters),
    listing,
  );
  rows.watch(element);
  placeMap();

  /**
   * Chooses the calls to show. This is the only work that grows with their number.
   * @returns {{live: Summary[], calls: Summary[], ids: string[], until: number}}
   */
  function select() {
    const live = feed.calls();
    found = found?.filter(({ call }) => call.expiresAt > now()) ?? null;

    // The filters never hide what a search has found.
    const calls = found ? found.map(({ call }) => call) : filtered(live);
    return { live, calls, ids: calls.map((call) => call.id), until: Date.now() + REFILTER_MS };
  }

  /** @type {(id: string) => HTMLElement} */
  function rowOf(id) {
    const call = feed.call(id) ?? found?.find(({ call }) => call.id === id)?.call;
    return call && call.expiresAt > now() ? row(session, call, feed.hasNewer(id)) : gap();
  }

  /** @returns {void} */
  function draw() {
    if (selection.live !== feed.calls() || Date.now() > selection.until) selection = select();

    // The first list arrives in no useful order, so rows may move freely until it is complete.
    rows.arrange(selection.ids, feed.connected !== null);
    rows.draw("all");
    map?.show(selection.calls);

    update(note, status());
    update(lateButton, rows.late > 0 && say("list.late", rows.late));
    lateButton.hidden = rows.late === 0;
  }

  /** @returns {string} */
  function status() {
    const [shown, live] = [selection.calls.length, selection.live.length];
    if (Date.now() - misclickedAt < MISCLICK_NOTE_MS) return say("list.moved");
    if (failure) return failure;

    if (found) {
      if (shown === 0) return say("search.none");
      return say(found.some(({ isRecent }) => isRecent) ? "search.found" : "search.foundQuiet", shown);
    }
    if (feed.connected === null) return live === 0 ? say("loading") : say("list.loading", live);
    if (live === 0) return say("list.empty");
    return shown === live ? say("list.count", live) : say("list.filtered", live, live - shown);
  }

  /** @returns {void} */
  function rearrange() {
    selection = select();
    rows.rearrange(selection.ids);
    draw();
  }

  /** @returns {void} */
  function showLate() {
    scrollTo(0, 0);
    rearrange();
    rows.element.querySelector("a")?.focus({ preventScroll: true });
  }

  /** @returns {void} */
  function endSearch() {
    found = null;
    failure = "";
    rearrange();
  }

  /**
   * `isAsked` is false when the page repeats a search by itself.
   * @type {(isAsked: boolean) => Promise<void>}
   */
  async function search(isAsked) {
    const number = input.value;
    if (!number.trim()) return endSearch();

    searchIsStale = false;
    nextSearchAt = Date.now() + SEARCH_PAUSE_MS;

    const answer = await find(isAsked ? "search" : "search/again", number);
    if (number !== input.value || !element.isConnected) return;

    ({ found, failure } = answer);
    selection = select();
    if (!isAsked) return draw();

    // A single match is opened at once, unless it has ended or has long been quiet. It may then be an earlier
    // emergency, so the call taker must choose it.
    const only = answer.found.length === 1 ? answer.found[0] : undefined;
    if (only?.isRecent && only.call.state !== "ended") go(`/calls/${only.call.id}`);
    else rearrange();
  }

  /** @returns {void} */
  function toggleMap() {
    localStorage.setItem("map", map ? "off" : "on");
    placeMap();
    draw();
  }

  /** @returns {void} */
  function placeMap() {
    const choice = localStorage.getItem("map");
    const isWanted = choice ? choice === "on" : matchMedia(WIDE).matches;

    map?.element.remove();
    map = isWanted ? new OverviewMap(session, areas, (id) => go(`/calls/${id}`)) : null;
    if (map) listing.before(map.element);
    element.classList.toggle("with-map", isWanted);
    mapButton.ariaPressed = String(isWanted);
  }

  return {
    element,
    changed(id, isNew) {
      // The voice call can arrive before its data, so the search is repeated when a new call comes.
      // This holds even while a search is under way, because that search may have missed the call too.
      searchIsStale ||= !id || isNew || Boolean(found?.some(({ call }) => call.id === id));
    },
    tick() {
      if (found && searchIsStale && Date.now() > nextSearchAt) search(false);
      draw();
    },
    scrolled: () => rows.draw("missing"),
  };
}

/** @type {(path: string, number: string) => Promise<{found: Found[], failure: string}>} */
async function find(path, number) {
  try {
    return { found: await request(path, number), failure: "" };
  } catch (error) {
    const cause = needsDatabase(error) ? say("needsDatabase") : say("failed");
    return { found: [], failure: statusOf(error) === 400 ? say("search.needsCode") : cause };
  }
}
