// Building the page. Users' text enters it only through textContent.

export const $ = (id) => document.getElementById(id);

export function element(parent, tag, text = "", properties = {}) {
  const child = parent.appendChild(document.createElement(tag));
  return Object.assign(child, { textContent: text }, properties);
}

export function svgElement(parent, tag, attributes = {}, text = "") {
  const child = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return child;
}

/** Replace the content of a table. A cell is a text or a node. */
export function fillTable(table, header, rows) {
  table.replaceChildren();
  table.hidden = rows.length === 0;
  const headings = table.createTHead().insertRow();
  for (const text of header) element(headings, "th", text, { scope: "col" });
  const body = table.createTBody();
  for (const cells of rows) {
    const line = body.insertRow();
    for (const content of cells) line.insertCell().append(content);
  }
}

/** Replace the options of a list by pairs of a value and its text. */
export function fillSelect(select, options) {
  select.replaceChildren();
  for (const [value, text] of options) element(select, "option", text, { value });
}
