// The browser's side of forms.py: sending a form, keeping its draft, and its conditional parts.
const dosefind = (() => {
  const stored = (key) => JSON.parse(sessionStorage.getItem(key) ?? "null");
  const store = (key, value) => sessionStorage.setItem(key, JSON.stringify(value));
  const formOf = (element) => element.closest("[data-form]");
  const own = (form, selector) => [...form.querySelectorAll(selector)].filter((e) => formOf(e) === form);
  const fields = (form) => own(form, "[name]:not([type=file])");
  const property = (field) => (field.type === "checkbox" ? "checked" : "value");
  const values = (form) => Object.fromEntries(fields(form).map((f) => [f.name, f[property(f)]]));
  const isLive = (form) => "live" in form.dataset;
  const TYPING_PAUSE_MS = 60;
  let focused = null;
  // A choice in a live form may redraw it. This is what was typed while that was on its way.
  let sinceChoice = null;

  function send(form, action) {
    clearTimeout(form.timer);
    Shiny.setInputValue(form.dataset.form, { action, values: values(form) }, { priority: "event" });
  }

  function showParts(form) {
    const now = values(form);
    for (const part of own(form, "[data-when]")) {
      const hidden = !part.dataset.is.split(" ").includes(now[part.dataset.when]);
      if (part.hidden === hidden) continue;
      part.hidden = hidden;
      $(part).trigger(hidden ? "hidden" : "shown");
    }
  }

  function keepDraft(form) {
    // Untouched fields too: a new recommendation must not change a half-typed cohort's dose.
    const kept = fields(form).filter((field) => !field.closest(".no-draft"));
    const typed = Object.fromEntries(kept.map((field) => [field.name, field[property(field)]]));
    store(form.dataset.draft, { ...stored(form.dataset.draft), ...typed });
  }

  function restoreDraft(form) {
    let draft = (form.dataset.draft && stored(form.dataset.draft)) || {};
    if (sinceChoice?.form.dataset.form === form.dataset.form && sinceChoice.form !== form) {
      draft = { ...draft, ...sinceChoice.typed };
      sinceChoice = null;
    }
    let changed = false;
    for (const field of fields(form).filter((field) => !("drawn" in field))) {
      field.drawn = field[property(field)];
      const value = draft[field.name];
      const offered = !field.options || [...field.options].some((option) => option.value === value);
      if (value !== undefined && offered && value !== field.drawn) {
        field[property(field)] = value;
        changed = true;
      }
      if (focused?.form === form.dataset.form && focused.field.name === field.name) {
        if (document.activeElement === document.body) takeOverFocus(field, focused.field);
      } else if ("takesFocus" in field.dataset && document.activeElement.matches("body, button")) {
        field.focus();
      }
    }
    if (changed && isLive(form)) send(form, "edit");
  }

  function takeOverFocus(field, { selectionStart, selectionEnd }) {
    field.focus({ preventScroll: true });
    if (field.selectionStart != null) field.setSelectionRange(selectionStart, selectionEnd);
  }

  function finishDraft(key, only) {
    const draft = stored(key) ?? {};
    delete draft[only];
    only ? store(key, draft) : sessionStorage.removeItem(key);
    for (const form of document.querySelectorAll("[data-draft]")) {
      if (form.dataset.draft !== key) continue;
      for (const field of fields(form)) if (!only || field.name === only) field[property(field)] = field.drawn;
    }
  }

  function refresh() {
    for (const form of document.querySelectorAll("[data-form]")) {
      restoreDraft(form);
      showParts(form);
    }
  }

  document.addEventListener("focusin", ({ target }) => {
    focused = formOf(target) && { form: formOf(target).dataset.form, field: target };
  });
  document.addEventListener("input", ({ target }) => {
    const form = formOf(target);
    if (sinceChoice?.form !== form || target.type === "file") sinceChoice = null;
    if (!form || target.type === "file") return;
    if (target.type === "range") target.previousElementSibling.textContent = target.value;
    if (form.dataset.draft) keepDraft(form);
    showParts(form);
    if (!isLive(form)) return;
    if (target.matches("select, [type=checkbox]")) sinceChoice = { form, typed: {} };
    else if (sinceChoice) sinceChoice.typed[target.name] = target.value;
    clearTimeout(form.timer);
    form.timer = setTimeout(() => send(form, "edit"), target.matches(".form-control") ? TYPING_PAUSE_MS : 0);
  });
  document.addEventListener("click", (event) => {
    if (event.target.closest("button")) sinceChoice = null;
    const button = event.target.closest("[data-action]");
    // A double click saves once. Buttons that only step or add a row may be clicked fast.
    const repeats = event.detail > 1 && button?.matches(".btn-primary");
    if (button && !repeats) send(formOf(button), button.dataset.action);
  });
  document.addEventListener("keydown", (event) => {
    const form = formOf(event.target);
    if (event.key !== "Enter" || event.repeat || !form || isLive(form)) return;
    if (!event.target.matches("input:not([type=file]), select")) return;
    (own(form, ".btn-primary[data-action]")[0] ?? own(form, "[data-action]")[0])?.click();
  });
  new MutationObserver((changes) => {
    if (changes.some(({ target }) => !target.closest?.(".chart"))) refresh();
  }).observe(document.body, { childList: true, subtree: true });

  return { stored, store, finishDraft, refresh };
})();
