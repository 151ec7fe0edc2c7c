// Views are functions from state to a tree of `h(...)`; `patch` makes the page match the tree.
// Text only ever becomes text nodes and attribute values, so an id such as <script> stays text.

const SVG = "http://www.w3.org/2000/svg";
// A line never breaks between a number and its unit.
const BEFORE_UNIT = /(\d) (?=(?:s|min|h|days|k?m|V|A|MΩ|%|с|хв|год|к?м|В|А|МОм)(?![\p{L}\d]))/gu;

/** h("td.number", { title }, ...children). Children may be nested arrays; null and false are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const hasProps = rest[0]?.constructor === Object;
  const props = hasProps ? { ...rest.shift() } : {};
  const names = [...classes, props.class].flat().filter(Boolean).join(" ");
  props.class = names || null;
  const children = rest.flat(Infinity).filter((child) => child != null && child !== false && child !== "");
  return new Tree(tag || "div", props, children);
}

class Tree {
  constructor(tag, props, children) {
    Object.assign(this, { tag, props, children });
  }
}

export function patch(parent, trees) {
  const inSvg = parent.namespaceURI === SVG;
  const identity = (tree) => (tree instanceof Tree ? `${tree.tag} ${tree.props.key ?? ""}` : "#text");
  const spare = new Map();
  for (const node of parent.childNodes) {
    if (!spare.has(node.identity)) spare.set(node.identity, []);
    spare.get(node.identity).push(node);
  }
  const nodes = trees.map((tree) => {
    const node = spare.get(identity(tree))?.shift() ?? create(tree, inSvg);
    node.identity = identity(tree);
    return node;
  });
  for (const unused of spare.values()) unused.forEach((node) => node.remove());
  // Nodes that are already in order stay put, which keeps focus, typing and animations.
  let next = parent.firstChild;
  nodes.forEach((node, index) => {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    update(node, trees[index]);
  });
}

function create(tree, inSvg) {
  if (!(tree instanceof Tree)) return document.createTextNode("");
  return inSvg || tree.tag === "svg"
    ? document.createElementNS(SVG, tree.tag)
    : document.createElement(tree.tag);
}

function update(node, tree) {
  if (!(tree instanceof Tree)) {
    const plain = typeof tree === "object" ? JSON.stringify(tree) : String(tree);
    const text = plain.replace(BEFORE_UNIT, "$1\u00a0");
    if (node.data !== text) node.data = text;
    return;
  }
  const before = node.props;
  if (before === tree.props) return; // The very same tree, which a view has kept because it is large.
  node.props = tree.props;
  for (const name of Object.keys({ ...before, ...tree.props })) {
    if (tree.props[name] !== before?.[name]) assign(node, name, tree.props[name]);
  }
  patch(node, tree.children);
  if (tree.props.current != null && node.value !== String(tree.props.current))
    node.value = tree.props.current;
  if (!before) tree.props.created?.(node);
}

// `value` is a field's first value; `current` keeps overriding it. `created` is called with the new node.
function assign(node, name, value) {
  if (name === "key" || name === "created" || name === "current") return;
  if (name.startsWith("on")) node[name] = value ?? null;
  else if (name === "style") for (const key in value) node.style.setProperty(key, value[key]);
  else if (name.startsWith("aria-") && value != null) node.setAttribute(name, value);
  else if (value == null || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

let draw = () => {};
let scheduled = false;

export function drawWith(callback) {
  draw = callback;
}

export function redraw() {
  if (scheduled) return;
  scheduled = true;
  requestAnimationFrame(() => {
    scheduled = false;
    draw();
  });
}

/** Makes an SVG shape or a table row work as a button, for the keyboard too. */
export function pressable(action) {
  const onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    action();
  };
  return { role: "button", tabindex: 0, onclick: action, onkeydown };
}

/** A form's submit handler that is given the filled-in fields. */
export function submitted(action) {
  return (event) => {
    event.preventDefault();
    const fields = [...new FormData(event.target)].filter(([, value]) => value !== "");
    action(Object.fromEntries(fields), event.target);
  };
}
