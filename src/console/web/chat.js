// The conversation with a caller who writes. What a caller writes is only ever text.

import { request, statusOf } from "./api.js";
import { h, update } from "./dom.js";
import { clock } from "./format.js";
import { say } from "./text.js";

const MAX_CHARACTERS = 1000;
/** Within this many pixels of its end, the conversation follows new messages. */
const AT_THE_END = 40;

/** @typedef {{id: string, text: string}} Outgoing */

/**
 * What is unsent, by call id, so that it is still there after a look at another call.
 * @type {Map<string, {text: string, failed: Outgoing[]}>}
 */
const drafts = new Map();

export class ChatPanel {
  #list = h("ol", { class: "conversation" });
  #log = h("div", { role: "log", tabindex: 0, "aria-label": say("chat.conversation") }, this.#list);
  #caller = h("small");
  #status = h("p", { role: "status", class: "chat-status" });
  #phrases = h("div", { role: "group", class: "phrases", "aria-label": say("chat.phrases") });
  #box = h("textarea", {
    id: "chat-text",
    rows: 2,
    maxlength: MAX_CHARACTERS,
    "aria-describedby": "chat-hint",
  });
  #form = h("form", {
    submit: (event) => {
      event.preventDefault();
      this.#send();
    },
  });
  element = h("section", { class: "panel chat", hidden: true, "aria-labelledby": "chat-title" });

  /**
   * The messages whose sending failed, which are back in the box. One may have arrived all the same, so a
   * retry uses the same id and the gateway does not send it twice.
   * @type {Outgoing[]}
   */
  #failed = [];
  #isCallGone = false;
  #failure = "";
  /** @type {Message[] | null} */
  #shown = null;
  #sending = Promise.resolve();
  #callId;
  #sent;

  /**
   * @param {string} callId
   * @param {() => void} sent Told when a message has been stored.
   */
  constructor(callId, sent) {
    this.#callId = callId;
    this.#sent = sent;
    this.#box.value = drafts.get(callId)?.text ?? "";
    this.#failed = drafts.get(callId)?.failed ?? [];
    if (this.#failed.length > 0) this.#failure = say("chat.notSent");

    this.#form.append(
      this.#phrases,
      h("label", { for: "chat-text", class: "unseen" }, say("chat.write")),
      this.#box,
      h("button", { class: "primary" }, say("chat.send")),
      h("small", { id: "chat-hint" }, say("chat.hint")),
    );
    const title = h("h2", { id: "chat-title" }, say("chat"));
    this.element.append(title, this.#caller, this.#log, this.#status, this.#form);

    this.#box.addEventListener("input", () => this.#keepDraft());
    this.#box.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      this.#send();
    });
    this.#phrases.addEventListener("click", ({ target }) => {
      if (target instanceof HTMLButtonElement) this.#insert(target.textContent ?? "");
    });
  }

  /** @type {(session: Session, call: Details) => void} */
  show = (session, { summary, messages }) => {
    const { chat } = summary;
    this.element.hidden = !chat;
    if (!chat) return;

    const claim = [chat.displayName, chat.callerUri].filter(Boolean).join(" · ");
    update(this.#caller, claim && say("chat.claims", claim));
    if (messages !== this.#shown) this.#showMessages(messages);

    const own = session.psaps.filter((psap) => psap.own);
    const phrases = (own.find((psap) => psap.name === summary.psap) ?? own[0])?.phrases ?? [];
    update(this.#phrases, ...phrases.map((phrase) => h("button", { type: "button" }, phrase)));
    this.#form.hidden = chat.state !== "open";
    update(this.#status, this.#failure || statusText(chat, messages));
  };

  /** @returns {void} */
  forget() {
    this.#isCallGone = true;
    this.#keepDraft();
  }

  /** @returns {void} */
  #keepDraft() {
    const text = this.#box.value;
    if (text && !this.#isCallGone) drafts.set(this.#callId, { text, failed: this.#failed });
    else drafts.delete(this.#callId);
  }

  /**
   * Each message keeps its element, so a screen reader says only what is new.
   * @type {(messages: Message[]) => void}
   */
  #showMessages = (messages) => {
    const log = this.#log;
    const wasAtTheEnd = log.scrollHeight - log.scrollTop - log.clientHeight < AT_THE_END;
    this.#shown = messages;

    for (const [index, message] of messages.entries()) {
      const item = line(message);
      const old = this.#list.children[index];

      if (old?.id === item.id) {
        if (message.delivery) old.setAttribute("data-delivery", message.delivery);
        update(old, ...item.childNodes);
      } else {
        this.#list.insertBefore(item, old ?? null);
      }
    }

    while (this.#list.children.length > messages.length) this.#list.lastElementChild?.remove();
    if (wasAtTheEnd) log.scrollTop = log.scrollHeight;
  };

  /**
   * A phrase is only put into the box, as a message cannot be taken back.
   * @type {(phrase: string) => void}
   */
  #insert = (phrase) => {
    this.#box.value = `${this.#box.value} ${phrase}`.trim();
    this.#keepDraft();
    this.#box.focus();
  };

  /** @returns {void} */
  #send() {
    const messages = messagesIn(this.#box.value, this.#failed);
    if (messages.length === 0) return;

    this.#box.value = "";
    this.#failure = "";
    this.#failed = [];
    this.#keepDraft();

    // Each message waits for the one before it, so that they arrive in order.
    for (const message of messages) this.#sending = this.#sending.then(() => this.#post(message));
  }

  /** @type {(message: Outgoing) => Promise<void>} */
  #post = async (message) => {
    // It must not overtake one that has failed.
    if (this.#failed.length > 0) return this.#giveBack(message);

    try {
      await request(`calls/${this.#callId}/messages`, message);
      this.#log.scrollTop = this.#log.scrollHeight;
      this.#sent();
    } catch (error) {
      this.#giveBack(message);
      this.#failure = [400, 409].includes(statusOf(error)) ? say("chat.refused") : say("chat.notSent");
    }
  };

  /**
   * Puts a message into the box: after those that failed before it, and before what has been typed since.
   * @type {(message: Outgoing) => void}
   */
  #giveBack = (message) => {
    const earlier = this.#failed.map(({ text }) => text).join("\n");
    const typed = this.#box.value.slice(earlier.length).trim();

    this.#box.value = [earlier, message.text, typed].filter(Boolean).join("\n");
    this.#failed.push(message);
    this.#keepDraft();
  };
}

/**
 * The failed messages that the box still starts with, and the rest of it as a new one.
 * @type {(box: string, failed: Outgoing[]) => Outgoing[]}
 */
function messagesIn(box, failed) {
  const messages = [];
  let rest = box.trim();

  for (const message of failed) {
    if (!`${rest}\n`.startsWith(`${message.text}\n`)) continue;
    messages.push(message);
    rest = rest.slice(message.text.length).trim();
  }

  return rest ? [...messages, { id: crypto.randomUUID(), text: rest }] : messages;
}

/** @type {(chat: ChatStanding, messages: Message[]) => string} */
function statusText(chat, messages) {
  if (chat.state === "left") return say("chat.left");
  if (chat.state === "ended") return say("chat.ended");
  if (chat.isFull) return say("chat.full");
  if (messages.findLast((message) => message.delivery)?.delivery === "failed") return say("chat.lastFailed");
  return chat.unansweredSince === null ? "" : say("chat.waits", clock(chat.unansweredSince));
}

/** @type {(message: Message) => HTMLElement} */
function line({ id, kind, author, by, person, text, at, delivery, isIncomplete }) {
  const who = author === "callTaker" ? (person ?? by) : say(`chat.by.${author}`);
  const deed = kind !== "text" && say(`chat.${kind}`);
  return h(
    "li",
    { id: `message-${id}`, "data-author": author, "data-delivery": delivery ?? false },
    h("small", {}, [who, deed, clock(at)].filter(Boolean).join(" · ")),
    text && h("p", { dir: "auto" }, text),
    isIncomplete && h("small", { class: "missing" }, say("chat.incomplete")),
    delivery && h("small", { class: "delivery" }, say(`chat.${delivery}`)),
  );
}
