// Elements are only ever made here, from nodes and strings, so that an atlas's text cannot become markup.

const byId = (id) => document.getElementById(id);

/** Replaces a node's children. They may be nested in arrays, and null, false and "" are left out. */
function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

function withContent(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return fill(node, children);
}

const html = (tag, attributes = {}, ...children) => withContent(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  withContent(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** As `fill`, and the keyboard's focus and a table's scrolling go to the new elements with the same ids. */
function refill(node, ...children) {
  const focused = node.contains(document.activeElement) && document.activeElement.id;
  const scrolled = [...node.querySelectorAll(".card > .scroller")].map((each) => [each.parentNode.id, each.scrollTop]);
  fill(node, children);
  for (const [id, top] of scrolled) byId(id)?.querySelector(".scroller")?.scrollTo({ top });
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

/** One that is too wide for a phone scrolls by itself. */
function table(caption, heads, rows) {
  return html("div", { class: "scroller" }, html("table", {},
    caption && html("caption", {}, caption),
    html("thead", {}, html("tr", {}, heads.map((head) => html("th", { scope: "col" }, head)))),
    html("tbody", {}, rows.map(([name, ...cells]) =>
      html("tr", {}, html("th", { scope: "row" }, name), cells.map((cell) => html("td", {}, cell)))))));
}

const button = (attributes, text, onclick) => Object.assign(html("button", attributes, text), { onclick });
const card = (id, title, ...children) => html("div", { id, class: "card" }, title && html("h3", {}, title), children);
const note = (...parts) => sentences(...parts) && html("p", { class: "note" }, sentences(...parts));

/** One of a list of figures, with a `remark` in small print. */
const figureEntry = (title, attributes, text, remark) =>
  html("div", {}, html("dt", {}, title), html("dd", attributes, text, remark && html("small", {}, remark)));

/** A legend of [colour or null, text]. */
const swatches = (entries) => html("div", { class: "swatches" },
  entries.map(([colour, text]) => html("span", {}, colour && html("i", { style: `background:${colour}` }), text)));
