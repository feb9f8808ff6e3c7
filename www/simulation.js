// Results appear below the fold, so bring them into view once they have been drawn.
$(document).one("shiny:connected", () => {
  Shiny.addCustomMessageHandler("simulation-finished", (_message) => {
    $("#simulation-results").one("shiny:value", () => {
      setTimeout(() => {
        document.querySelector(".simulation-results").scrollIntoView({ block: "start" });
      }, 100);
    });
  });
});
