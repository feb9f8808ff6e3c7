// The browser's side of forms.py, charts.py and the workspace's memory.
(() => {
  const stored = (key) => JSON.parse(sessionStorage.getItem(key) ?? "null");
  const store = (key, value) => sessionStorage.setItem(key, JSON.stringify(value));
  const property = (field) => (field.type === "checkbox" ? "checked" : "value");
  const fields = (form) => [...form.querySelectorAll("[name]")];
  const values = (form) => Object.fromEntries(fields(form).map((f) => [f.name, f[property(f)]]));

  function send(form, action) {
    clearTimeout(form.timer);
    Shiny.setInputValue(form.dataset.form, { action, values: values(form) }, { priority: "event" });
  }

  document.addEventListener("input", ({ target }) => {
    const form = target.closest("[data-form]");
    if (!form) return;
    // Untouched fields too: a new recommendation must not change a half-typed cohort's dose.
    if (form.dataset.draft) store(form.dataset.draft, values(form));
    if (!("live" in form.dataset)) return;
    clearTimeout(form.timer);
    form.timer = setTimeout(() => send(form, "edit"), target.matches(".form-control") ? 250 : 0);
  });
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    if (button && event.detail < 2) send(button.closest("[data-form]"), button.dataset.action);
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.repeat || !event.target.matches("input, select")) return;
    event.target.closest("[data-form]:not([data-live])")?.querySelector("[data-action]")?.click();
  });
  new MutationObserver(() => {
    for (const form of document.querySelectorAll("[data-draft]:not([data-restored])")) {
      form.dataset.restored = "";
      const draft = stored(form.dataset.draft) ?? {};
      for (const f of fields(form)) if (Object.hasOwn(draft, f.name)) f[property(f)] = draft[f.name];
    }
  }).observe(document.body, { childList: true, subtree: true });

  Shiny.addCustomMessageHandler("remember", (memory) => store("memory", memory));
  $(document).on("shiny:sessioninitialized", () => {
    Shiny.setInputValue("memory", sessionStorage.getItem("memory") ?? "{}");
    document.querySelector(`#tab [data-value="${stored("tab")}"]`)?.click();
    $("#tab").on("shown.bs.tab", (event) => store("tab", event.target.dataset.value));
  });

  class Chart extends Shiny.OutputBinding {
    find(scope) {
      return $(scope).find(".chart");
    }
    renderValue(element, figure) {
      element.style.height = figure ? `${element.dataset.height}px` : "";
      if (!figure) return Plotly.purge(element);
      const config = { displaylogo: false, showSendToCloud: false };
      Plotly.react(element, figure.data, figure.layout, config);
      if (element.watcher) return;
      element.watcher = new ResizeObserver(() => {
        if (element.offsetWidth && element.data) Plotly.Plots.resize(element);
      });
      element.watcher.observe(element);
    }
    renderError(element) {
      this.renderValue(element, null);
    }
  }
  Shiny.outputBindings.register(new Chart(), "dosefind.chart");
})();
