// The browser's side of charts.py. Plotly is large, so it is loaded when a chart first needs it.
(() => {
  const src = document.currentScript.dataset.plotly;
  let loading;
  const plotly = () =>
    (loading ??= new Promise((onload) => {
      document.head.append(Object.assign(document.createElement("script"), { src, onload }));
    }));

  // These tabs open with a chart, so the script is fetched while the server draws them.
  addEventListener("DOMContentLoaded", () => ["weights", "simulation"].includes(document.body.dataset.view) && plotly());

  function build(element) {
    const plot = document.createElement("div");
    plot.role = "img";
    plot.style.contain = "inline-size"; // or the drawing would stop its column from narrowing
    const downloads = document.createElement("div");
    downloads.className = "chart-downloads";
    for (const format of ["png", "svg"]) {
      const button = document.createElement("button");
      button.textContent = format.toUpperCase();
      button.title = `Download this chart as ${button.textContent}`;
      button.onclick = async () => {
        await plotly();
        const size = plot.hasOwnHeight ? { width: plot.offsetWidth, height: plot.offsetHeight } : { width: 720, height: 420 };
        Plotly.downloadImage(plot, { format, filename: "chart", ...size, scale: format === "png" ? 2 : 1 });
      };
      downloads.append(button);
    }
    element.append(plot, downloads);
    new ResizeObserver(() => {
      if (plot.offsetWidth && plot._fullLayout && plot._fullLayout.width !== plot.offsetWidth) Plotly.relayout(plot, { width: plot.offsetWidth });
    }).observe(plot);
  }

  class Chart extends Shiny.OutputBinding {
    find(scope) {
      return $(scope).find(".chart");
    }
    renderValue(element, figure) {
      if (!element.firstChild) build(element);
      const plot = element.firstChild;
      element.classList.toggle("empty", !figure);
      if (!figure) return;
      plot.ariaLabel = figure.title;
      plot.hasOwnHeight = "height" in figure.layout;
      const height = figure.layout.height ?? Number(element.dataset.height);
      plot.style.height = `${height}px`;
      plotly().then(() => {
        const layout = { ...figure.layout, height, width: plot.offsetWidth || undefined };
        // Without the toolbar there is no button that sends a chart to another host.
        Plotly.react(plot, figure.data, layout, { displayModeBar: false });
      });
    }
    renderError(element) {
      this.renderValue(element, null);
    }
  }
  Shiny.outputBindings.register(new Chart(), "dosefind.chart");
})();
