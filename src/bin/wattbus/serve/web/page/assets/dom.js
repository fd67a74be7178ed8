// Putting things on the page. Text is only ever set as text.

export const find = (selector, within = document) => within.querySelector(selector);

export const copyOf = (template) => find(template).content.cloneNode(true);

/** Children that are strings become text. */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that a selection stays and a screen reader does not repeat it. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Hides the target while it has nothing to say. */
export function setNotice(target, text) {
  setText(target, text);
  target.hidden = !text;
}

/** A large number with a small unit. */
export function setFigure(target, text) {
  if (target.textContent === text) return;
  const [number, unit] = text.split(" ");
  target.replaceChildren(number, ...(unit ? [" ", element("small", "", unit)] : []));
}

/** One of the service's drawings. */
export const drawing = (svg) => new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;

export const empty = (text) => element("p", "empty quiet", text);
