// The live calls, kept current by the gateway's stream.

import { now, request, setClock } from "./api.js";

/** The gateway sends something at least every five seconds. */
const SILENCE_MS = 12_000;
const RETRY_MS = 1000;

/**
 * @typedef {object} Digest What is worked out from all the calls, once for each change.
 * @property {Summary[]} calls Newest first.
 * @property {number} waiting How many nobody has acknowledged, or have a message to answer.
 * @property {Set<string>} superseded The ids of the calls whose caller has a newer live one.
 * @property {number} until When the first of the calls expires.
 */

export class Feed {
  /** @type {Map<string, Summary>} */
  #calls = new Map();
  /** @type {Digest | null} */
  #digest = null;
  /** @type {EventSource | null} */
  #source = null;
  #timer = 0;
  #hasHadWholeList = false;
  #changed;
  #arrived;
  #reconfigured;
  /** When the gateway last loaded its configuration. @type {number | null} */
  #configuredAt = null;
  /** Null until the first list has come or failed. @type {boolean | null} */
  connected = null;
  /** The gateway serves from memory. */
  withoutDatabase = false;

  /**
   * @param {(id: string | null, isNew: boolean) => void} changed Told which call changed, or null for any.
   * @param {(id: string, what: "call" | "message") => void} arrived Told of all that begins to wait for a call taker.
   * @param {() => void} reconfigured Told when the centres, the areas or the map may have changed.
   */
  constructor(changed, arrived, reconfigured) {
    this.#reconfigured = reconfigured;
    this.#changed = changed;
    this.#arrived = arrived;
  }

  /**
   * Runs the stream, or stops it and forgets the calls.
   * @param {boolean} wanted
   * @returns {void}
   */
  run(wanted) {
    if (wanted && this.#source) return;
    this.close();
    if (wanted) return this.#open();

    this.#calls = new Map();
    this.#digest = null;
    this.connected = null;
    this.#hasHadWholeList = false;
  }

  /**
   * Newest first. It is the same array for as long as no call changes.
   * @returns {Summary[]}
   */
  calls() {
    return this.#digested().calls;
  }

  /** @type {(id: string) => Summary | undefined} */
  call = (id) => this.#calls.get(id);

  /** @type {() => number} */
  waiting = () => this.#digested().waiting;

  /** @type {(id: string) => boolean} */
  hasNewer = (id) => this.#digested().superseded.has(id);

  /**
   * Works out the digest again if a call has changed or expired. Expired calls are dropped here, so that they
   * go even while there is no connection.
   * @returns {Digest}
   */
  #digested() {
    const time = now();
    if (this.#digest && time < this.#digest.until) return this.#digest;

    /** @type {Digest} */
    const digest = { calls: [], waiting: 0, superseded: new Set(), until: Infinity };
    for (const call of this.#calls.values()) {
      if (call.expiresAt <= time) {
        this.#calls.delete(call.id);
        continue;
      }

      digest.calls.push(call);
      digest.until = Math.min(digest.until, call.expiresAt);
      if (call.state === "new" || call.chat?.unansweredSince) digest.waiting += 1;
      for (const other of call.related) if (!other.isNewer) digest.superseded.add(other.id);
    }

    digest.calls.sort((a, b) => b.receivedAt - a.receivedAt || (a.id < b.id ? 1 : -1));
    this.#digest = digest;
    return digest;
  }

  /** @returns {void} */
  close() {
    clearTimeout(this.#timer);
    this.#source?.close();
    this.#source = null;
    this.withoutDatabase = false;
  }

  /** @returns {void} */
  #open() {
    // The new stream fills `list`. Until that is complete the old list stays on show, so updates are applied
    // to both.
    /** @type {Map<string, Summary>} */
    let list = new Map();

    this.#source = new EventSource("/api/events");
    this.#source.onerror = () => this.#lose();
    this.#source.onmessage = (message) => {
      /** @type {Update} */
      const {
        id,
        call,
        caughtUp,
        reset,
        listed,
        withoutDatabase,
        configuredAt,
        now: gatewayTime,
      } = JSON.parse(message.data);
      setClock(gatewayTime);
      if (this.#isReconfigured(configuredAt)) return this.#startAfresh();

      this.withoutDatabase = withoutDatabase;
      this.#after(SILENCE_MS, () => this.#lose());
      if (reset) list = new Map();

      const isNew = Boolean(id && call && !list.has(id));
      const beginsToWait = call?.state === "new" && this.#calls.get(call.id)?.state !== "new";
      const heardBefore = this.#calls.get(id ?? "")?.chat?.callerMessages ?? 0;
      const hasWritten = Boolean(call?.chat?.unansweredSince && call.chat.callerMessages > heardBefore);

      for (const calls of [list, this.#calls]) {
        if (id && call && call.state !== "ended") calls.set(id, call);
        else if (id) calls.delete(id);
      }
      if (caughtUp) {
        this.#calls = list;
        this.connected = true;
        this.#hasHadWholeList = true;
      }
      if (id || caughtUp) this.#digest = null;

      if ((id && !listed) || caughtUp) this.#changed(id, isNew);

      // In any list but the first, an unknown call is one that came while the stream was down.
      if (id && (beginsToWait || hasWritten) && (!listed || this.#hasHadWholeList))
        this.#arrived(id, beginsToWait ? "call" : "message");
    };
    this.#after(SILENCE_MS, () => this.#lose());
  }

  /** @type {(configuredAt: number) => boolean} */
  #isReconfigured = (configuredAt) => {
    const before = this.#configuredAt ?? configuredAt;
    this.#configuredAt = configuredAt;
    return before !== configuredAt;
  };

  /**
   * Reopens the stream after the gateway has loaded a new configuration. New areas or a new map can change
   * what any call shows, and no event says so.
   * @returns {void}
   */
  #startAfresh() {
    this.close();
    this.#open();
    this.#reconfigured();
  }

  /** @returns {void} */
  #lose() {
    this.close();
    this.connected = false;
    this.#after(RETRY_MS, () => this.#open());

    // A stream does not say why it failed. If the session has ended, this request gets a 401, which shows the
    // signed-out page.
    request("session").catch(() => {});
  }

  /** @type {(delay: number, action: () => void) => void} */
  #after = (delay, action) => {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delay);
  };
}
