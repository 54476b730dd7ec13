// The page's words. Each entry of text.json has its English and then its Spanish, and the
// operator's own files add languages.

/** @type {(name: string) => Promise<any>} */
const load = async (name) => (await fetch(`/assets/${name}.json`)).json();

/** @type {[Record<string, [string, string]>, Record<string, Record<string, string>>]} */
const [table, added] = await Promise.all([load("text"), load("languages").catch(() => ({}))]);

/** The tags of the languages on offer, in lower case. */
export const LANGUAGES = [...new Set(["en", "es", ...Object.keys(added)])];

let current = preferred();

/**
 * The call taker's choice, or else the first of the browser's languages that is on offer.
 * @returns {string}
 */
function preferred() {
  for (const wish of [localStorage.getItem("language") ?? "", ...navigator.languages]) {
    const tag = wish.toLowerCase();
    const found =
      LANGUAGES.find((offer) => offer === tag) ??
      LANGUAGES.find((offer) => offer.split("-")[0] === tag.split("-")[0]);
    if (found) return found;
  }
  return "en";
}

/** @type {() => string} */
export const language = () => current;

/** @type {(tag: string) => void} */
export function setLanguage(tag) {
  localStorage.setItem("language", tag);
  current = preferred();
}

/**
 * A text that a language lacks is given in English.
 * @type {(key: string) => string | undefined}
 */
export function lookUp(key) {
  if (!Object.hasOwn(table, key)) return undefined;
  return added[current]?.[key] ?? table[key]?.[current === "es" ? 1 : 0];
}

/**
 * The text for `key`, with `values` in place of its `{}`s, or of its `{1}`, `{2}` and so on.
 * @type {(key: string, ...values: (string | number)[]) => string}
 */
export function say(key, ...values) {
  let next = 0;
  return (lookUp(key) ?? key).replace(/\{(\d*)\}/g, (_, place) => String(values[place ? place - 1 : next++]));
}

/**
 * A word from a standard's list, such as a location method. One that is not known stays as it came.
 * @type {(list: string, word: string) => string}
 */
export const term = (list, word) => lookUp(`${list}.${word.toLowerCase()}`) ?? word;
