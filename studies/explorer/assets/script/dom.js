// Making elements. Text only ever goes in as text, so no name can become markup.

export function byId(id) {
  return document.getElementById(id);
}

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function button(properties, onclick, ...children) {
  return element("button", { type: "button", onclick, ...properties }, ...children);
}

/** Give a select these [value, label] options. It keeps its choice if that is still there. */
export function offer(select, options) {
  const chosen = select.value;
  select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
  if (options.some(([value]) => String(value) === chosen)) select.value = chosen;
}

/** Hand what is typed in a field to `accept`, and show the RangeError with which it refuses. */
export function onEntry(field, fault, accept) {
  field.setAttribute("aria-describedby", fault.id);
  field.addEventListener("change", () => {
    try {
      accept(field.value);
      delete field.dataset.shown;
      showFault(field, fault, "");
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      showFault(field, fault, error.message);
    }
  });
}

export function showFault(field, fault, message) {
  if (fault.textContent === message) return;
  fault.textContent = message;
  field.ariaInvalid = String(Boolean(message));
}

/** Let the browser handle input and paint before the work goes on. */
export function pause(milliseconds = 0) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** A text field whose entries go to `accept`. */
export function entryField(properties, fault, accept) {
  const field = element("input", { type: "text", spellcheck: false, ...properties });
  onEntry(field, fault, accept);
  return field;
}

/** Show a value in a field, unless it is there already and is perhaps being typed over. */
export function showIn(field, text) {
  if (field.dataset.shown === text) return;
  field.dataset.shown = text;
  field.value = text;
  field.ariaInvalid = "false";
}

export function faultLine(id) {
  return element("p", { id, className: "fault", role: "alert" });
}

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
