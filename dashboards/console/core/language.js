// English is written in place; `uk.js` holds the Ukrainian for each phrase.

import { UKRAINIAN } from "./uk.js";
import { WORDS } from "./words.js";

const POINT_IN_UKRAINIAN_QUANTITY = /(\d)\.(?=\d+ (?:с|м|В|А|МОм|км)(?!\p{L}))/gu;
const asked = new URLSearchParams(location.search).get("lang") ?? localStorage.getItem("language");
export let language = (asked ?? navigator.language).startsWith("uk") ? "uk" : "en";

export function switchLanguage() {
  language = language === "en" ? "uk" : "en";
  localStorage.setItem("language", language);
}

/** Each {name} in the phrase is replaced by its value. */
export function t(phrase, values = {}) {
  const text = (language === "uk" && UKRAINIAN[phrase]) || phrase;
  return text.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

/** A name from the messages (a kind, field, value, fault or command) as people say it. */
export function word(name) {
  if (!Object.hasOwn(WORDS, name)) return String(name).replaceAll("_", " ");
  return WORDS[name][language === "uk" ? 1 : 0];
}

/** The same for a field of a state. There `warning` is the red lights, not the severity. */
export const fieldWord = (name) => word(name === "warning" ? "red_lights" : name);

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A field that the server gives in both languages, such as an alarm's `text` and `text_uk`. */
export function translated(record, field) {
  const text = (language === "uk" && record[`${field}_uk`]) || record[field] || "";
  const written = (one) => String(one).replace(POINT_IN_UKRAINIAN_QUANTITY, "$1,");
  return Array.isArray(text) ? text.map(written) : written(text);
}

export function number(value, digits = 1) {
  if (typeof value !== "number") return value == null ? "–" : String(value);
  const text = value.toFixed(digits);
  return language === "uk" ? text.replace(".", ",") : text;
}
