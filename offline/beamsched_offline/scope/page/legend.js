// The legend. It draws with the view's own marks, and a click on an entry hides or shows that layer.

import { byId, children, write } from "./elements.js";
import { mark } from "./symbols.js";
import { fixed, plain } from "./words.js";

const SIDE = 16, MARK = 4;

/** Each entry has a `shape`, a `colour` and a `name`, and perhaps a `count` and the `layer` that it stands for. */
export function showLegend(entries, hidden) {
  children(byId("legend"), entries.length, "button").forEach((button, at) => {
    const { shape, colour, name, count, layer } = entries[at];
    if (!button.firstChild) button.append(document.createElement("canvas"), document.createElement("span"));
    if (button.dataset.mark !== `${shape} ${colour}`) {
      const pen = Object.assign(button.firstChild, { width: 2 * SIDE, height: 2 * SIDE }).getContext("2d");
      pen.scale(2, 2);
      mark(pen, shape, colour, [[SIDE / 2, SIDE / 2]], MARK);
    }
    write(button.lastChild, plain(name) + (count === undefined ? "" : ` ${fixed(count)}`));
    Object.assign(button.dataset, { mark: `${shape} ${colour}`, layer: layer ?? "" });
    Object.assign(button, { disabled: !layer, ariaPressed: layer ? String(!hidden.has(layer)) : null });
  });
}
