// The address and its tabs, what the server tells the page and when (see visit.py), and the limit on uploads.
(() => {
  const { stored, store, finishDraft, refresh, place } = dosefind;
  const limits = document.currentScript.dataset;
  const MANUAL = { conduct: "trial-team", team: "trial-team", simulation: "statisticians", validation: "validation" };
  const view = {};
  let isLeaving = false;

  // With this rule of Shiny's as it ships, adding any element restyles the whole page, and Plotly
  // adds one for each label that it measures. Without its :has, the rule matches the same elements.
  for (const rule of document.querySelector("link[href$='bootstrap.min.css']")?.sheet?.cssRules ?? []) {
    if (!rule.selectorText?.includes(":has(> *).recalculating > *")) continue;
    rule.selectorText = rule.selectorText.replaceAll(":has(> *)", "");
  }

  function address(tab, panel) {
    const query = [place.query, tab !== "home" && `tab=${tab}`, tab === "conduct" && panel && `panel=${panel}`];
    return `./?${query.filter(Boolean).join("&")}`.replace(/\?$/, "");
  }

  // Returns the name of what is shown: the first, if there is none of that name.
  function showOne(id, name) {
    const all = [...document.querySelectorAll(`#${id} a`)];
    const chosen = all.find((link) => link.dataset.value === name) ?? all[0];
    if (chosen) bootstrap.Tab.getOrCreateInstance(chosen).show();
    return chosen?.dataset.value;
  }

  function markLinks() {
    for (const link of document.querySelectorAll("a[data-tab]")) {
      const { tab, panel } = link.dataset;
      link.setAttribute("href", address(tab, panel));
      const isCurrent = link.closest("nav") && tab === view.tab && (!panel || panel === view.panel);
      link.ariaCurrent = isCurrent ? "page" : null;
    }
    for (const link of document.querySelectorAll("a[data-same-tab]")) {
      const to = new URL(link.href);
      if (["weights", "table", "simulation"].includes(view.tab)) to.searchParams.set("tab", view.tab);
      else to.searchParams.delete("tab");
      link.href = to;
    }
  }

  function show(tab, panel, record) {
    view.tab = document.body.dataset.view = showOne("tab", tab);
    view.panel = showOne("conduct-panel", panel);
    document.body.dataset.panel = view.panel ?? "";
    const to = address(view.tab, view.panel);
    history[new URL(to, location).href === location.href ? "replaceState" : record](null, "", to);
    (document.getElementById("tab-help") ?? {}).href = `help/${MANUAL[view.tab] ?? "clinicians"}.md`;
    markLinks();
  }

  function showAddress() {
    const asked = new URLSearchParams(location.search);
    show(asked.get("tab"), asked.get("panel"), "replaceState");
  }

  showAddress();
  addEventListener("popstate", showAddress);
  // A page that the browser has kept for Back has lost its connection.
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
  addEventListener("pagehide", () => (isLeaving = true));
  $(document).on("shiny:value", () => requestAnimationFrame(markLinks));

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-tab], a[data-reload]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    if ("reload" in link.dataset) return location.reload();
    show(link.dataset.tab, link.dataset.panel ?? view.panel, "pushState");
    document.getElementById("sections").classList.remove("show");
    scrollTo(0, 0);
  });

  // A redraw between press and release would move or replace the control, and lose the click. So
  // the server's messages wait for the click, but not for long. What is dragged redraws at once.
  const LONGEST_CLICK_MS = 1000;
  let endPress = () => {};
  document.addEventListener("pointerdown", ({ target, button }) => {
    if (button !== 0 || target.closest("select, [type=range], .chart")) return;
    const pressEnded = new Promise((resolve) => (endPress = resolve));
    setTimeout(endPress, LONGEST_CLICK_MS);
    Shiny.shinyapp?.taskQueue.enqueue(() => pressEnded);
  });
  for (const kind of ["click", "pointercancel"]) addEventListener(kind, () => setTimeout(endPress), { capture: true });

  const lost = document.getElementById("disconnected");
  function emptyThePage(why) {
    document.querySelector("dialog[open]")?.close();
    const content = "main > :not(#disconnected), header .dropdown, .modal, .modal-backdrop";
    for (const part of document.querySelectorAll(content)) part.remove();
    document.title = "dosefind";
    if (why) lost.firstElementChild.textContent = why;
    lost.classList.add("alone");
    lost.hidden = false;
  }
  const told = {
    remember: (memory) => store("memory", memory),
    finish: ([draft, only]) => finishDraft(draft, only),
    stored(now) {
      place.become(now.place, now.revision);
      show(view.tab, view.panel, "replaceState");
    },
    go(to) {
      isLeaving = true;
      location.assign(to);
    },
    again(memory) {
      isLeaving = true;
      place.forget();
      sessionStorage.setItem("carried", JSON.stringify(memory));
      location.reload();
    },
    end: (why) => emptyThePage(why.join(" ")),
    done(what) {
      emptyThePage(what);
      lost.classList.replace("alert-danger", "alert-success");
    },
  };
  Shiny.addCustomMessageHandler("dosefind", ({ messages }) => {
    for (const [kind, content] of messages) {
      if (told[kind]) told[kind](content);
      else document.dispatchEvent(new CustomEvent(`dosefind:${kind}`, { detail: content }));
    }
  });

  $(document).on("shiny:sessioninitialized", () => {
    const memory = { ...stored("memory"), ...JSON.parse(sessionStorage.getItem("carried") ?? "{}") };
    sessionStorage.removeItem("carried");
    // As text, because Shiny turns the lists in an input into tuples.
    Shiny.setInputValue("visit", { place: place.query, memory: JSON.stringify(memory) });
    refresh();
  });

  // With logins, a page that has lost its server cannot tell whether its login has ended too.
  $(document).on("shiny:disconnected", () => {
    if (isLeaving) return;
    if (document.getElementById("account")) emptyThePage();
    lost.hidden = false;
  });

  // Typing keeps a login alive, although most forms send nothing until they are saved.
  let lastReported = Date.now();
  for (const kind of ["keydown", "pointerdown"]) {
    document.addEventListener(kind, () => {
      if (Date.now() - lastReported < 30_000 || !Shiny.shinyapp?.isConnected()) return;
      lastReported = Date.now();
      Shiny.setInputValue("activity", lastReported);
    });
  }

  document.getElementById("account")?.addEventListener("submit", () => {
    isLeaving = true;
    sessionStorage.clear();
  });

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
