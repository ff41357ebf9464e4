// Building the page. Strings only ever become text nodes, so no one's text can become markup.

const NOTICE_MILLISECONDS = 4000;
let noticeTimer;

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

/** Do what the user asked, once at a time, and say why if it fails. */
export async function attempt(control, action) {
  if (control.ariaBusy === "true") return;
  control.ariaBusy = "true"; // disabling it would drop the keyboard's focus
  byId("problem").textContent = "";
  try {
    await action();
  } catch (error) {
    byId("problem").textContent = error.message;
  } finally {
    control.ariaBusy = null;
  }
}

export function button(label, action, attributes = {}) {
  const node = element("button", attributes, label);
  node.addEventListener("click", () => attempt(node, action));
  return node;
}

/** The fields that are filled in, trimmed. */
export function fieldsOf(form) {
  const entries = [...new FormData(form)].map(([name, value]) => [name, value.trim()]);
  return Object.fromEntries(entries.filter(([, value]) => value));
}

/** Give each of a form's fields the value of its name, or else its default. */
export function fill(form, values) {
  form.reset();
  for (const field of form.querySelectorAll("[name]")) if (values[field.name]) field.value = values[field.name];
}

/** A form that changes nothing `isSearch`, and may be sent again before it has its answer. */
export function onSubmit(form, action, { isSearch = false } = {}) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const control = event.submitter ?? form;
    if (isSearch) control.ariaBusy = null;
    attempt(control, () => action(fieldsOf(form), event.submitter));
  });
}

/** Make `list` show `records`, leaving unchanged rows, and so focus and selection, alone. */
export function showRows(list, records, render) {
  const focused = document.activeElement;
  const old = new Map([...list.children].map((row) => [row.record.id, row]));
  const focusedId = list.contains(focused) ? focused.closest("li").record.id : null;
  const rows = records.map((record) => {
    const row = old.get(record.id);
    if (JSON.stringify(row?.record) === JSON.stringify(record)) return row;
    return Object.assign(updated(row, render(record)), { record });
  });
  const kept = new Set(rows);
  for (const row of old.values()) if (!kept.has(row)) row.remove();
  rows.forEach((row, place) => {
    if (list.children[place] !== row) list.insertBefore(row, list.children[place] ?? null);
  });
  if (focusedId && !focused.isConnected) {
    const buttons = [...(rows.find((row) => row.record.id === focusedId)?.querySelectorAll("button") ?? [])];
    // Never a button that does something else, which a second key press would set off.
    const successor = buttons.find((each) => each.dataset.role === focused.dataset.role && each.dataset.role);
    (successor ?? list.closest("section").querySelector("h1")).focus({ preventScroll: true });
  }
}

/** `row` with the content of `fresh`, if its buttons can stay: a click must not lose its target. */
function updated(row, fresh) {
  if (!row?.lastChild.isEqualNode(fresh.lastChild)) return fresh;
  while (row.firstChild !== row.lastChild) row.firstChild.remove();
  row.prepend(...[...fresh.children].slice(0, -1));
  return row;
}

/** Set a live region's text only when it changes, or it would be read out again. */
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Say something in answer to a button, and bring it into sight. */
export function answer(id, ...content) {
  byId(id).replaceChildren(...content);
  byId(id).scrollIntoView({ block: "nearest" });
}

/** Say for a moment that something was done. */
export function notify(text) {
  say("notice", text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => say("notice", ""), NOTICE_MILLISECONDS);
}

/** A function that gives what `make` returned the first time. */
export function once(make) {
  let made;
  return () => (made ??= make());
}
