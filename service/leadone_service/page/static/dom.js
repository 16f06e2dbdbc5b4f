// Elements are built from nodes and never from markup, so that no text can become HTML.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** bdi keeps right-to-left text from reordering its neighbours. A direction control would reorder its own digits. */
export function callersText(text) {
  const codeOf = (control) => `<U+${control.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}>`;
  return html("bdi", {}, text.replace(/\p{Bidi_Control}/gu, codeOf));
}

/** Replaces the children. Arrays are flattened, and null, undefined and false are left out. */
export function fill(element, ...children) {
  element.replaceChildren();
  return filled(element, {}, children);
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (isAbsent(value)) continue;
    // The content security policy forbids style attributes, but not the style object.
    if (name === "style") Object.assign(element.style, value);
    else if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (!isAbsent(child)) element.append(child);
  return element;
}

function isAbsent(value) {
  return value === null || value === undefined || value === false;
}
