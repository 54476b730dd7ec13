// The conversation with a caller who writes. What a caller writes is only ever text.

import { request, statusOf } from "./api.js";
import { h, update } from "./dom.js";
import { clock } from "./format.js";
import { say } from "./text.js";

const MAX_CHARACTERS = 1000;
/** Within this many pixels of its end, the conversation follows new messages. */
const AT_THE_END = 40;

/**
 * Unsent text by call id, so that it is still there after a look at another call.
 * @type {Map<string, string>}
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
   * The last message whose sending failed. It may have arrived all the same, so a retry uses the same id and
   * the gateway does not send it twice.
   */
  #attempt = { id: "", text: "" };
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
    this.#box.value = drafts.get(callId) ?? "";

    this.#form.append(
      this.#phrases,
      h("label", { for: "chat-text", class: "unseen" }, say("chat.write")),
      this.#box,
      h("button", { class: "primary" }, say("chat.send")),
      h("small", { id: "chat-hint" }, say("chat.hint")),
    );
    const title = h("h2", { id: "chat-title" }, say("chat"));
    this.element.append(title, this.#caller, this.#log, this.#status, this.#form);

    this.#box.addEventListener("input", () => drafts.set(callId, this.#box.value));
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
    drafts.delete(this.#callId);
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
    this.#box.focus();
  };

  /** @returns {void} */
  #send() {
    const text = this.#box.value.trim();
    if (!text) return;
    const draft = text === this.#attempt.text ? this.#attempt : { id: crypto.randomUUID(), text };

    this.#box.value = "";
    this.#failure = "";
    this.#attempt = { id: "", text: "" };
    this.forget();

    // Each message waits for the one before it, so that they arrive in order.
    this.#sending = this.#sending.then(() => this.#post(draft));
  }

  /** @type {(draft: {id: string, text: string}) => Promise<void>} */
  #post = async (draft) => {
    try {
      await request(`calls/${this.#callId}/messages`, draft);
      this.#log.scrollTop = this.#log.scrollHeight;
      this.#sent();
    } catch (error) {
      this.#attempt = draft;
      this.#box.value = `${draft.text}\n${this.#box.value}`.trim();
      this.#failure = [400, 409].includes(statusOf(error)) ? say("chat.refused") : say("chat.notSent");
    }
  };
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
