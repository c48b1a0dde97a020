// Writing into the page. Everything goes in as text, and nothing as markup.

export const byId = (id) => document.getElementById(id);

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Elements are kept and rewritten, so that a click or a selection outlives an update. */
export function children(parent, count, tag) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(document.createElement(tag));
  return [...parent.children];
}

/** A cell that is null is left as it is. */
export function fill(id, rows, tag = "td") {
  const lines = children(byId(id), rows.length, "tr");
  lines.forEach((line, at) => children(line, rows[at].length, tag).forEach((cell, place) => {
    if (rows[at][place] !== null) write(cell, rows[at][place]);
  }));
  return lines;
}
