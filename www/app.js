// What a reload keeps, the limit on uploads, and the end of the connection.
(() => {
  const { stored, store, finishDraft, refresh } = dosefind;
  const limits = document.currentScript.dataset;

  // With this rule of Shiny's as it ships, adding any element restyles the whole page, and Plotly
  // adds one for each label that it measures. Without its :has, the rule matches the same elements.
  for (const rule of document.querySelector("link[href$='bootstrap.min.css']")?.sheet?.cssRules ?? []) {
    if (!rule.selectorText?.includes(":has(> *).recalculating > *")) continue;
    rule.selectorText = rule.selectorText.replaceAll(":has(> *)", "");
  }

  Shiny.addCustomMessageHandler("remember", ({ memory, finished }) => {
    store("memory", memory);
    for (const [draft, only] of finished) finishDraft(draft, only);
  });

  $(document).on("shiny:sessioninitialized", () => {
    // As text, because Shiny turns the lists in an input into tuples.
    Shiny.setInputValue("memory", sessionStorage.getItem("memory") ?? "{}");
    for (const tabs of document.querySelectorAll(".nav[id]")) {
      [...tabs.querySelectorAll("a")].find((tab) => tab.dataset.value === stored(tabs.id))?.click();
      $(tabs).on("shown.bs.tab", (event) => store(tabs.id, event.target.dataset.value));
    }
    refresh();
  });

  $(document).on("shiny:disconnected", () => {
    document.getElementById("disconnected").hidden = false;
  });

  // New results appear below the fold.
  $(document).on("shiny:value", "#simulation-results-layout", ({ target }) => {
    if (target.querySelector("p")) setTimeout(() => target.closest(".sheet").scrollIntoView(), 100);
  });

  document.getElementById("account")?.addEventListener("submit", () => sessionStorage.clear());

  document.addEventListener(
    "change",
    (event) => {
      const input = event.target;
      if (input.type !== "file") return;
      const container = input.closest(".shiny-input-container");
      container.querySelector(".alert")?.remove();
      if (!(input.files[0]?.size > Number(limits.mostBytes))) return;
      event.stopPropagation();
      const alert = { className: "alert alert-danger", role: "alert", textContent: limits.tooLarge };
      container.append(Object.assign(document.createElement("div"), alert));
    },
    { capture: true },
  );
})();
