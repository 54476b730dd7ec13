// The page of one call: its actions, and keeping it current.

import { askToEnd, askToTransfer, buttons } from "./actions.js";
import { needsDatabase, now, request, statusOf } from "./api.js";
import { ChatPanel } from "./chat.js";
import { essentials, particulars } from "./details.js";
import { h, update } from "./dom.js";
import { callerName, isOwn, psapTitle, stateBadge, whoMarked } from "./format.js";
import { MapView } from "./map.js";
import { Notices } from "./notices.js";
import { openPage } from "./provider-page.js";
import { say } from "./text.js";

const RETRY_MS = 1000;
const NOTE_MS = 8000;

/** @typedef {{action: string, psap?: string, share?: boolean}} Order */

/** @type {(session: Session, feed: import("./feed.js").Feed, id: string, areas: Promise<Area[]>) => Page} */
export function callPage(session, feed, id, areas) {
  /** @type {Details | null} */
  let call = null;
  let gone = false;
  let loading = false;
  let stale = true;
  let retryAt = 0;
  let noteEnds = 0;
  let transfersUnderWay = 0;
  let isAcknowledging = false;
  let acknowledgedHereAt = -Infinity;

  const map = new MapView();
  const notices = new Notices();
  const chat = new ChatPanel(id, wrote);
  const [title, actions] = [h("div", { class: "title" }), h("div", { class: "actions" })];
  const [first, rest] = [h("div", { class: "essentials" }), h("div", { class: "particulars" })];
  const note = h("p", { role: "status", class: "note" });
  const holder = h("p", { class: "holder" });
  const element = h(
    "main",
    { class: "call" },
    h("div", { class: "heading" }, title, actions),
    h("div", { class: "standing" }, holder, note),
    notices.element,
    chat.element,
    first,
    map.element,
    rest,
  );

  // The map shrinks by the height of the notices, so that its controls and its credit stay in sight.
  const fitMap = () => element.style.setProperty("--notices", `${notices.element.offsetHeight}px`);
  new ResizeObserver(() => requestAnimationFrame(fitMap)).observe(notices.element);

  element.addEventListener("click", (event) => {
    const button = event.target instanceof Element ? event.target.closest("button") : null;
    if (button?.dataset.copy) copy(button.dataset.copy);
    else if (button?.dataset.transfer) transferAtOnce(button.dataset.transfer);
    else if (button?.dataset.action && button.ariaDisabled !== "true") choose(button.dataset.action);
    else if (button?.dataset.action === "refresh") tell(say("refresh.notOffered"));
  });

  /** @returns {Promise<void>} */
  async function load() {
    if (loading || gone || !stale || Date.now() < retryAt) return;
    loading = true;
    stale = false;

    try {
      /** @type {Details} */
      const loaded = await request(`calls/${id}`);
      if (gone) return;
      call = loaded;
      draw();

      const own = (await areas).filter((area) => area.to === loaded.summary.psap);
      if (gone) return;
      map.show({
        areas: own,
        label: loaded.summary.fix.at ? undefined : () => say("map.notTheCaller"),
        outline: loaded.outline,
        at: loaded.summary.fix.at,
        track: loaded.track.map((step) => step.at),
      });
    } catch (error) {
      // During a transfer the call can be gone before the transfer's own answer arrives. That answer then
      // says what happened, so a 404 here is not shown.
      if (statusOf(error) === 404 && !gone && transfersUnderWay === 0) clear(say("call.gone"));
      stale = true;
      retryAt = Date.now() + RETRY_MS;
    } finally {
      loading = false;
    }
  }

  /** @type {(message: string) => void} */
  function clear(message) {
    call = null;
    gone = true;
    map.show({ areas: [] });
    chat.forget();

    element.className = "message";
    element.replaceChildren(
      h("div", { role: "alert" }, h("h1", {}, message)),
      h("a", { href: "/", class: "button" }, say("call.back")),
    );
  }

  /** @returns {void} */
  function draw() {
    if (call && call.summary.expiresAt <= now()) return clear(say("call.expired"));
    if (call && [call.summary.fix, ...call.track].some((fix) => fix.expiresAt <= now())) {
      // A fix can expire before its call. It goes at once, with or without a connection.
      call.track = call.track.filter((step) => step.expiresAt > now());
      if (call.summary.fix.expiresAt <= now()) call = null;
      map.show({ areas: [] });
      stale = true;
    }
    if (gone) return;

    const summary = call?.summary;
    update(
      title,
      h("h1", {}, summary ? (summary.numbers[0] ?? say("number.none")) : say("loading")),
      summary && stateBadge(summary.state),
      summary && h("span", { class: "name" }, callerName(summary)),
    );
    update(holder, summary?.acknowledged && say("call.heldBy", whoMarked(summary.acknowledged)));
    notices.show(session, summary);
    if (call) chat.show(session, call);
    element.classList.toggle("writing", !chat.element.hidden);

    update(actions, ...(call ? buttons(session, call) : []));
    update(first, ...(call ? essentials(call) : []));
    update(rest, ...(call ? particulars(session, call) : []));
    if (Date.now() > noteEnds) update(note);
  }

  /** @type {(message: string) => void} */
  function tell(message) {
    noteEnds = Date.now() + NOTE_MS;
    update(note, message);
  }

  /**
   * Runs when a chat message has been sent. Writing to a caller also acknowledges a new call.
   * @returns {void}
   */
  function wrote() {
    stale = true;
    if (call?.summary.state === "new") acknowledge();
  }

  /** @type {(text: string) => void} */
  function copy(text) {
    navigator.clipboard.writeText(text).then(
      () => tell(say("copied")),
      () => tell(say("copy.failed")),
    );
  }

  /** @type {(action: string) => void} */
  function choose(action) {
    if (action === "page") openPage(element, id);
    else if (action === "acknowledge") acknowledge();
    else if (action === "end") askToEnd(element, () => act({ action }));
    else if (action === "transfer") {
      const others = session.psaps.filter((psap) => psap.name !== call?.summary.psap);
      askToTransfer(element, others, (psap, share) => act({ action, psap, share }));
    } else act({ action });
  }

  /**
   * The second click of a double click is not another transfer.
   * @type {(psap: string) => void}
   */
  function transferAtOnce(psap) {
    if (transfersUnderWay === 0) act({ action: "transfer", psap, share: false });
  }

  /**
   * A double click, or a second chat message, must not tell people that their own call was taken.
   * @returns {Promise<void>}
   */
  async function acknowledge() {
    if (isAcknowledging) return;

    isAcknowledging = true;
    try {
      const isFirst = await request(`calls/${id}`, { action: "acknowledge" });
      if (isFirst) acknowledgedHereAt = Date.now();

      const isOwnCall = Date.now() - acknowledgedHereAt < NOTE_MS;
      tell(isOwnCall ? say("done.acknowledge") : say("acknowledge.late"));
    } catch (error) {
      tellOfFailure(error);
    }

    isAcknowledging = false;
    stale = true;
  }

  /** @type {(error: unknown) => void} */
  function tellOfFailure(error) {
    const isRefused = [400, 403, 409].includes(statusOf(error));
    tell(needsDatabase(error) ? say("needsDatabase") : isRefused ? say("refused") : say("failed"));
  }

  /** @type {(order: Order) => Promise<void>} */
  async function act(order) {
    const isTransfer = order.action === "transfer" && !order.share;
    const audience = [order.psap ?? "", ...(call?.sharedWith ?? [])];
    const losesCall = isTransfer && !audience.some((name) => isOwn(session, name));

    if (order.action === "refresh") tell(say("refresh.asking"));
    if (isTransfer) transfersUnderWay += 1;
    try {
      const worked = await request(`calls/${id}`, order);
      const done = say(`done.${order.share ? "share" : order.action}`, psapTitle(session, order.psap ?? ""));
      if (losesCall) clear(done);
      else tell(worked ? done : say("refresh.failed"));
    } catch (error) {
      tellOfFailure(error);
    }

    if (isTransfer) transfersUnderWay -= 1;
    stale = true;
  }

  /**
   * Whether news of another call changes this call's related calls. The stream sends no event for this call
   * when its caller makes another, so the other call's event must trigger the reload.
   * @type {(otherId: string, isNew: boolean) => boolean}
   */
  function changesRelatives(otherId, isNew) {
    const other = feed.call(otherId);
    if (!other) return Boolean(call?.summary.related.some((relative) => relative.id === otherId));
    return isNew && other.related.some((relative) => relative.id === id);
  }

  draw();
  load();
  return {
    element,
    changed(changedId, isNew) {
      stale ||= changedId === null || changedId === id || changesRelatives(changedId, isNew);
      load();
    },
    tick() {
      draw();
      load();
    },
  };
}
