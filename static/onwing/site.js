"use strict";

// Suggestions for P/Ns, S/Ns and the like, fetched as one types.
async function suggest(event) {
  const input = event.target;
  if (!input.dataset?.suggest) return;
  if (!input.list) {
    const list = Object.assign(document.createElement("datalist"), { id: `${input.id}-list` });
    input.after(list);
    input.setAttribute("list", list.id);
  }
  const form = new FormData(input.form);
  const query = new URLSearchParams({ q: input.value });
  for (const name of ["part", "part_on", "installation_id"]) query.set(name, form.get(name) ?? "");
  const reply = await fetch(`${input.dataset.suggest}?${query}`).catch(() => null);
  if (!reply?.ok || reply.redirected) return;
  const { values } = await reply.json();
  input.list.replaceChildren(...values.map((value) => new Option(value)));
}
document.addEventListener("focusin", suggest);
document.addEventListener("input", suggest);

// plotly is large, so it is fetched only when a chart appears.
let plotly;
function loadPlotly() {
  plotly ??= new Promise((loaded) => {
    const script = Object.assign(document.createElement("script"), { src: document.body.dataset.plotly, onload: loaded });
    document.head.append(script);
  });
  return plotly;
}

async function drawCharts() {
  for (const element of document.querySelectorAll(".chart:not([data-drawn])")) {
    element.dataset.drawn = "";
    const { data, layout } = JSON.parse(element.nextElementSibling.textContent);
    await loadPlotly();
    Plotly.newPlot(element, data, layout, { responsive: true, displayModeBar: false, showSendToCloud: false });
    // A point may carry the address of its record.
    element.on("plotly_click", ({ points: [{ customdata }] }) => {
      if (typeof customdata === "string" && /^\/\w/.test(customdata)) location.assign(customdata);
    });
  }
}
document.addEventListener("DOMContentLoaded", drawCharts);
document.addEventListener("htmx:afterSettle", drawCharts);

document.addEventListener("click", (event) => {
  if (event.target.closest("[data-print]")) window.print();
  const units = event.target.closest(".units");
  if (units && event.target.matches(".choose-again")) units.classList.add("searching");
  if (units && event.target.matches("[type=radio]")) units.classList.remove("searching");
});

// Enter in a search field must not save the form around it.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.name === "find") event.preventDefault();
});

document.addEventListener("DOMContentLoaded", () => {
  document.querySelector(".is-invalid")?.scrollIntoView({ block: "center" });
});
