// The page's words, from text.json. Each entry has its English and then its Spanish.

/** @type {Record<string, [string, string]>} */
const table = await (await fetch("/assets/text.json")).json();

/** @type {() => "en" | "es"} */
export function language() {
  return (localStorage.getItem("language") ?? navigator.language).startsWith("es") ? "es" : "en";
}

/** @type {(key: string) => string | undefined} */
export const lookUp = (key) =>
  Object.hasOwn(table, key) ? table[key]?.[language() === "es" ? 1 : 0] : undefined;

/**
 * The text for `key`, with `values` in place of its `{}`s.
 * @type {(key: string, ...values: (string | number)[]) => string}
 */
export function say(key, ...values) {
  return (lookUp(key) ?? key).replaceAll("{}", () => String(values.shift()));
}
