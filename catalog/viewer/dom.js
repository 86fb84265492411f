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

function table(caption, heads, rows) {
  return html("table", {},
    caption && html("caption", {}, caption),
    html("thead", {}, html("tr", {}, heads.map((head) => html("th", { scope: "col" }, head)))),
    html("tbody", {}, rows.map(([name, ...cells]) =>
      html("tr", {}, html("th", { scope: "row" }, name), cells.map((cell) => html("td", {}, cell))))));
}

/** A legend of [colour or null, text]. */
const swatches = (entries) => html("div", { class: "swatches" },
  entries.map(([colour, text]) => html("span", {}, colour && html("i", { style: `background:${colour}` }), text)));
