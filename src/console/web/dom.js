// Builds elements. Strings become text nodes, so nothing from a caller is ever read as markup.

/** @typedef {Record<string, string | number | boolean | ((event: Event) => void)>} Attributes */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes A function is a listener for the event of that name.
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => SVGElement} */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * Gives `parent` these children, and leaves alone what is already the same, so that a selection
 * or the focus survives an update. Listeners of kept elements stay as they were.
 * @type {(parent: Node, ...children: Child[]) => void}
 */
export function update(parent, ...children) {
  const wanted = nodes(children);
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.appendChild(node);
    else if (old.isEqualNode(node)) return;
    else if (old instanceof Element && node instanceof Element && old.tagName === node.tagName)
      become(old, node);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/** @type {(old: Element, wanted: Element) => void} */
function become(old, wanted) {
  for (const name of old.getAttributeNames()) if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of wanted.attributes)
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  update(old, ...wanted.childNodes);
}

/**
 * A list of labelled values, without the empty ones.
 * @type {(rows: [string, Child][]) => HTMLElement | null}
 */
export function facts(rows) {
  const filled = rows.filter(([, value]) => value);
  const pairs = filled.flatMap(([label, value]) => [h("dt", {}, label), h("dd", {}, value)]);
  return filled.length > 0 ? h("dl", {}, ...pairs) : null;
}

/** @type {(title: string, ...children: Child[]) => HTMLElement | null} */
export function panel(title, ...children) {
  return children.some(Boolean) ? h("section", { class: "panel" }, h("h2", {}, title), ...children) : null;
}

/** @type {<E extends Element>(element: E, attributes: Attributes, children: Child[]) => E} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...nodes(children));
  return element;
}

/** @type {(children: Child[]) => Node[]} */
function nodes(children) {
  return children.flatMap((child) => (!child ? [] : [typeof child === "string" ? new Text(child) : child]));
}
