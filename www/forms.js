// The browser's side of forms.py: sending a form, keeping its draft, and its conditional parts.
const dosefind = (() => {
  // What this browser tab keeps belongs to one draft or trial.
  const place = {
    query: document.currentScript.dataset.place,
    keys: () => Object.keys(sessionStorage).filter((key) => key.startsWith(`${place.query}/`)),
    forget: () => place.keys().forEach((key) => sessionStorage.removeItem(key)),
    // A new draft gets its number when it is first stored.
    become(query, revision) {
      if (query !== place.query) {
        const moved = place.keys().map((key) => [key.slice(place.query.length + 1), sessionStorage[key]]);
        place.forget();
        place.query = query;
        place.forget();
        for (const [key, text] of moved) sessionStorage.setItem(`${query}/${key}`, text);
      }
      store("revision", revision);
    },
  };
  const stored = (key) => JSON.parse(sessionStorage.getItem(`${place.query}/${key}`) ?? "null");
  const store = (key, value) => sessionStorage.setItem(`${place.query}/${key}`, JSON.stringify(value));
  // Whoever logs in next at this browser tab gets nothing of the last user's.
  if (sessionStorage.getItem("user") !== document.currentScript.dataset.user) sessionStorage.clear();
  sessionStorage.setItem("user", document.currentScript.dataset.user);
  // Typing from before the draft was changed elsewhere must not be laid over it.
  if (stored("revision") !== document.currentScript.dataset.revision) place.forget();
  store("revision", document.currentScript.dataset.revision);

  const formOf = (element) => element.closest("[data-form]");
  const own = (form, selector) => [...form.querySelectorAll(selector)].filter((e) => formOf(e) === form);
  const fields = (form) => own(form, "[name]:not([type=file])");
  const property = (field) => (field.type === "checkbox" ? "checked" : "value");
  const valuesOf = (fields, read = (field) => field[property(field)]) =>
    Object.fromEntries(fields.filter((f) => f.type !== "radio" || f.checked).map((f) => [f.name, read(f)]));
  const values = (form) => valuesOf(fields(form));
  const isLive = (form) => "live" in form.dataset;
  const TYPING_PAUSE_MS = 60;
  let focused = null;
  // A choice in a live form may redraw it. This is what was typed while that was on its way.
  let sinceChoice = null;

  function send(form, action) {
    clearTimeout(form.timer);
    const sent = { action, values: values(form) };
    // A form that came with the page can be used before Shiny is ready.
    Shiny.initializedPromise.then(() => Shiny.setInputValue(form.dataset.form, sent, { priority: "event" }));
  }

  function showParts(form) {
    const now = values(form);
    for (const field of own(form, ".grades input")) {
      for (const segment of field.nextElementSibling.children) {
        segment.classList.toggle("chosen", segment.textContent === field.value);
      }
    }
    for (const part of own(form, "[data-when]")) {
      const hidden = !part.dataset.is.split(" ").includes(String(now[part.dataset.when]).replaceAll(" ", "_"));
      if (part.hidden === hidden) continue;
      part.hidden = hidden;
      $(part).trigger(hidden ? "hidden" : "shown");
    }
  }

  // What a draft holds for a field, and back again. See choice_by_name and kept_with_unit in forms.py.
  function toDraft(field) {
    const { names, unit } = field.dataset;
    if (names) return JSON.parse(names)[field.value] ?? "";
    return unit && field.value.trim() ? `${field.value} ${unit}` : field[property(field)];
  }

  function fromDraft(field, kept) {
    const { names, unit } = field.dataset;
    if (kept === undefined) return kept;
    if (names) return Object.entries(JSON.parse(names)).find(([, name]) => name === kept)?.[0] ?? "";
    return unit && kept.endsWith(` ${unit}`) ? kept.slice(0, -unit.length - 1) : kept;
  }

  function keepDraft(form, edited) {
    // Untouched fields too: a new recommendation must not change a half-typed cohort's dose.
    const all = "onlyEdits" in form.dataset ? [edited] : fields(form);
    const kept = all.filter((field) => !field.closest(".no-draft"));
    store(form.dataset.draft, { ...stored(form.dataset.draft), ...valuesOf(kept, toDraft) });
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
      const value = fromDraft(field, draft[field.name]);
      const offered = !field.options || [...field.options].some((option) => option.value === value);
      if (field.type === "radio") {
        if (value === field.value && !field.checked) changed = field.checked = true;
      } else if (value !== undefined && offered && value !== field.drawn) {
        field[property(field)] = value;
        changed = true;
      }
      if (hadFocus(form, field)) {
        if (document.activeElement === document.body) takeOverFocus(field, focused.field);
      } else if ("takesFocus" in field.dataset && document.activeElement.matches("body, button")) {
        field.focus();
      }
    }
    for (const button of own(form, "[data-action]")) {
      const hadIt = focused?.form === form.dataset.form && focused.field.dataset.action === button.dataset.action;
      if (hadIt && !focused.field.isConnected && document.activeElement === document.body) button.focus({ preventScroll: true });
    }
    if (changed && isLive(form)) send(form, "edit");
  }

  function hadFocus(form, field) {
    if (focused?.form !== form.dataset.form || focused.field.name !== field.name) return false;
    return field.type !== "radio" || field.checked;
  }

  function takeOverFocus(field, { selectionStart, selectionEnd }) {
    field.focus({ preventScroll: true });
    if (field.selectionStart != null) field.setSelectionRange(selectionStart, selectionEnd);
  }

  function finishDraft(key, only) {
    const draft = stored(key) ?? {};
    delete draft[only];
    only ? store(key, draft) : store(key, null);
    for (const form of document.querySelectorAll("[data-draft]")) {
      if (form.dataset.draft !== key) continue;
      clearTimeout(form.timer);
      for (const field of fields(form)) if (!only || field.name === only) field[property(field)] = field.drawn;
      showParts(form);
    }
  }

  function refresh() {
    for (const form of document.querySelectorAll("[data-form]")) {
      restoreDraft(form);
      showParts(form);
    }
  }

  // A grade is set by its digit, which moves on to the next grade or patient, by the arrows, or by a click.
  function setGrade(field, grade) {
    field.value = grade;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
  const gradesOf = (field) => [...field.nextElementSibling.children].map((segment) => segment.textContent);
  document.addEventListener("beforeinput", (event) => {
    const field = event.target;
    if (!field.matches(".grades input")) return;
    event.preventDefault();
    // Enter comes here too, with no data, and must leave the grade as it is.
    if (event.inputType.startsWith("delete")) return setGrade(field, "");
    if (!gradesOf(field).includes(event.data)) return;
    setGrade(field, event.data);
    const all = own(formOf(field), ".grades input, [data-stop]").filter((other) => other.offsetParent);
    all[all.indexOf(field) + 1]?.focus();
  });
  document.addEventListener("keydown", (event) => {
    const field = event.target;
    if (!field.matches(".grades input")) return;
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) setGrade(field, gradesOf(field)[gradesOf(field).indexOf(field.value) + step] ?? field.value);
    else if (["Delete", "Backspace"].includes(event.key)) setGrade(field, "");
    else return;
    event.preventDefault();
  });
  document.addEventListener("click", ({ target, pointerType, detail }) => {
    const field = target.matches(".grades > span > span") && target.closest(".grades").firstElementChild;
    if (!field || field.matches(":disabled")) return;
    // A second click clears the grade, but not as part of a double click.
    const clears = field.value === target.textContent && detail < 2;
    setGrade(field, clears ? "" : target.textContent);
    if (pointerType !== "touch") field.focus();
  });

  document.addEventListener("focusin", ({ target }) => {
    focused = formOf(target) && { form: formOf(target).dataset.form, field: target };
  });
  document.addEventListener("input", ({ target }) => {
    const form = formOf(target);
    if (sinceChoice?.form !== form || target.type === "file") sinceChoice = null;
    if (!form || target.type === "file") return;
    if (target.type === "range") target.previousElementSibling.textContent = target.value;
    if (form.dataset.draft) keepDraft(form, target);
    showParts(form);
    if (!isLive(form)) return;
    if (target.matches("select, [type=checkbox]")) sinceChoice = { form, typed: {} };
    else if (sinceChoice) sinceChoice.typed[target.name] = toDraft(target);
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
    if (event.key !== "Enter" || event.repeat || !form || (isLive(form) && !("enter" in form.dataset))) return;
    if (!event.target.matches("input:not([type=file]), select")) return;
    (own(form, ".btn-primary[data-action]")[0] ?? own(form, "[data-action]")[0])?.click();
  });
  new MutationObserver((changes) => {
    if (changes.some(({ target }) => !target.closest?.(".chart"))) refresh();
  }).observe(document.body, { childList: true, subtree: true });

  return { place, stored, store, finishDraft, refresh };
})();
