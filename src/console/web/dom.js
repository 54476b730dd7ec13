// Builds elements. Strings become text nodes, so nothing from a caller is ever read as markup.

/** @typedef {Record<string, string | number | boolean | ((event: Event) => void)>} Attributes */

const PROSE_TAGS = new Set(["dd", "h1", "li", "p", "small", "span", "strong", "td"]);
/** A number with its sign, separators and unit: "+34 612 345 678", "3°42'12.6"W" or "± 38 m". */
const NUMBER = /((?:± )?[+-]?\d(?:[.,:°'/ -]?\d)*(?:"[NSEW]|°| ?%| (?:km\/h|km|min|[msh])(?!\p{L}))?)/u;
/** A longer run of digits would not fit a narrow screen, and may break. */
const MAX_WHOLE_NUMBER = 26;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes A function is a listener for the event of that name.
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const content = PROSE_TAGS.has(tag) ? children.map(withWholeNumbers) : children;
  return fill(document.createElement(tag), attributes, content);
}

/**
 * Keeps each number in a text on one line, because half of a broken coordinate could be misread as a whole
 * one.
 * @type {(child: Child) => Child}
 */
function withWholeNumbers(child) {
  const pieces = typeof child === "string" ? child.split(NUMBER) : [];
  if (pieces.length < 2) return child;

  // Splitting leaves the numbers at the odd places.
  const parts = pieces.map((piece, index) =>
    index % 2 === 1 && piece.length <= MAX_WHOLE_NUMBER
      ? fill(document.createElement("span"), { class: "number" }, [piece])
      : piece,
  );
  return fill(document.createElement("span"), {}, parts);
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

  for (const [index, node] of wanted.entries()) {
    const old = parent.childNodes[index];
    if (!old) parent.appendChild(node);
    else if (old.isEqualNode(node)) continue;
    else if (old instanceof Element && node instanceof Element && old.tagName === node.tagName)
      become(old, node);
    else old.replaceWith(node);
  }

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
