// The live calls, kept current by the gateway's stream.

import { now, request, setClock } from "./api.js";

/** The gateway sends something at least every five seconds. */
const SILENCE_MS = 12_000;
const RETRY_MS = 1000;

export class Feed {
  /** @type {Map<string, Summary>} */
  #calls = new Map();
  /** @type {EventSource | null} */
  #source = null;
  #timer = 0;
  #changed;
  /** Null until the first list has come or failed. @type {boolean | null} */
  connected = null;
  /** The gateway serves from memory. */
  withoutDatabase = false;

  /** @param {(id: string | null, isNew: boolean) => void} changed Told which call changed, or null for any. */
  constructor(changed) {
    this.#changed = changed;
  }

  /**
   * Runs the stream, or stops it and forgets the calls.
   * @param {boolean} wanted
   * @returns {void}
   */
  run(wanted) {
    if (wanted && this.#source) return;
    this.close();
    if (wanted) this.#open();
    else [this.#calls, this.connected] = [new Map(), null];
  }

  /**
   * Newest first. An expired call goes even while there is no connection.
   * @returns {Summary[]}
   */
  calls() {
    for (const call of this.#calls.values()) {
      if (call.expiresAt <= now()) this.#calls.delete(call.id);
    }
    return [...this.#calls.values()].sort((a, b) => b.receivedAt - a.receivedAt);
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
    // The old list stays on show until the new one is whole, and takes its news meanwhile.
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
        now: gatewayTime,
      } = JSON.parse(message.data);
      setClock(gatewayTime);
      this.withoutDatabase = withoutDatabase;
      this.#after(SILENCE_MS, () => this.#lose());
      if (reset) list = new Map();
      const isNew = Boolean(id && call && !list.has(id));
      for (const calls of [list, this.#calls]) {
        if (id && call && call.state !== "ended") calls.set(id, call);
        else if (id) calls.delete(id);
      }
      if (caughtUp) [this.#calls, this.connected] = [list, true];
      if ((id && !listed) || caughtUp) this.#changed(id, isNew);
    };
    this.#after(SILENCE_MS, () => this.#lose());
  }

  /** @returns {void} */
  #lose() {
    this.close();
    this.connected = false;
    this.#after(RETRY_MS, () => this.#open());
    // A stream does not say why it failed, and the session may have ended.
    request("session").catch(() => {});
  }

  /** @type {(delay: number, action: () => void) => void} */
  #after = (delay, action) => {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delay);
  };
}
