// The buttons of a call, and the questions that some of them ask first.

import { h } from "./dom.js";
import { isOwn } from "./format.js";
import { hasPage } from "./provider-page.js";
import { say } from "./text.js";

/** @type {(session: Session, call: Details) => HTMLElement[]} */
export function buttons(session, call) {
  const { summary, canRefresh } = call;
  const live = summary.state !== "ended";
  const inCharge = live && isOwn(session, summary.psap);

  /** @type {(action: string, enabled: boolean, style?: string) => HTMLElement} */
  const button = (action, enabled, style = "") =>
    h(
      "button",
      { "data-action": action, "aria-disabled": String(!enabled), class: enabled ? style : "" },
      say(action),
    );

  return [
    button("acknowledge", summary.state === "new", "primary"),
    button("refresh", live && canRefresh),
    ...(hasPage(call) ? [button("page", true)] : []),
    button("transfer", inCharge && session.psaps.length > 1),
    button("end", inCharge),
  ];
}

/** @type {(page: HTMLElement, confirmed: () => void) => void} */
export function askToEnd(page, confirmed) {
  ask(page, say("end.question"), say("end"), [h("p", {}, say("end.explained"))], confirmed);
}

/** @type {(page: HTMLElement, psaps: Session["psaps"], confirmed: (psap: string, share: boolean) => void) => void} */
export function askToTransfer(page, psaps, confirmed) {
  const options = psaps.map((psap) => h("option", { value: psap.name }, psap.title));
  const target = h("select", { id: "target" }, ...options);
  const share = h("input", { type: "checkbox", id: "share" });
  const fields = [
    h("label", { for: "target" }, say("transfer.to")),
    target,
    h("label", {}, share, say("transfer.share")),
  ];

  ask(page, say("transfer.question"), say("transfer"), fields, () => confirmed(target.value, share.checked));
}

/**
 * Asks before an action that cannot be undone.
 * @type {(page: HTMLElement, question: string, verb: string, fields: HTMLElement[], confirmed: () => void) => void}
 */
function ask(page, question, verb, fields, confirmed) {
  const cancel = h("button", { click: () => dialog.close() }, say("cancel"));
  const accept = () => {
    dialog.close();
    confirmed();
  };
  const confirm = h("button", { class: "primary", click: accept }, verb);

  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { "aria-label": question, close: () => dialog.remove() },
    h("h2", {}, question),
    ...fields,
    h("div", { class: "actions" }, cancel, confirm),
  );

  page.append(dialog);
  dialog.showModal();
}
