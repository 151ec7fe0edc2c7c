// Charts are drawn at their real size, so that their text is never stretched.

import { redraw } from "./dom.js";

const widths = new Map();
const names = new WeakMap();
const observer = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    if (!target.isConnected) observer.unobserve(target);
    else if (contentRect.width) widths.set(names.get(target), Math.floor(contentRect.width));
  }
  redraw();
});

/** The props for an element whose width is wanted, and that width once it is known. */
export function measured(name) {
  const created = (node) => {
    names.set(node, name);
    observer.observe(node);
  };
  return [{ key: name, created }, widths.get(name)];
}
