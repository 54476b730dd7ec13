// The provider's own page about the caller, in a frame that can neither run nor reach anything.

import { h } from "./dom.js";
import { say } from "./text.js";

/** @type {(call: Details) => boolean} */
export const hasPage = ({ summary, capabilities }) =>
  summary.state !== "ended" &&
  capabilities.some(({ kind, supported }) => supported && kind.toLowerCase() === "web");

/**
 * The dialog lies inside `page`, so it goes with the call.
 * @type {(page: HTMLElement, callId: string) => void}
 */
export function openPage(page, callId) {
  const frame = h("iframe", { sandbox: true, title: say("page"), src: `/api/calls/${callId}/page` });
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { class: "provider-page", "aria-label": say("page"), close: () => dialog.remove() },
    h(
      "div",
      { class: "heading" },
      h("h2", {}, say("page")),
      h("button", { click: () => dialog.close() }, say("close")),
    ),
    h("small", {}, say("page.explained")),
    frame,
  );
  page.append(dialog);
  dialog.showModal();
}
