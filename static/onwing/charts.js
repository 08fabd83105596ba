"use strict";

// plotly is large, so it is fetched only when a chart appears.
let plotly;
function loadPlotly() {
  plotly ??= new Promise((loaded) => {
    const script = Object.assign(document.createElement("script"), { src: document.body.dataset.plotly, onload: loaded });
    document.head.append(script);
  });
  return plotly;
}

// A figure comes in the light theme's colours, with a table of their counterparts.
function figureOf(element, theme) {
  const text = element.nextElementSibling.textContent;
  if (theme !== "dark") return JSON.parse(text);
  const { dark } = JSON.parse(text);
  return JSON.parse(text.replace(/#[0-9a-f]{6}|rgba\(\d+,\d+,\d+/g, (colour) => dark[colour] ?? colour));
}

function draw(element) {
  const { data, layout } = figureOf(element, document.documentElement.dataset.bsTheme);
  return Plotly.react(element, data, layout, { responsive: true, displayModeBar: false, showSendToCloud: false });
}

// On a phone a legend takes a line for each entry, which would leave the plot itself no room.
const ONE_LEGEND_LINE = 30;
function makeRoomForLegend(element) {
  const extra = (element.querySelector(".legend")?.getBoundingClientRect().height ?? 0) - ONE_LEGEND_LINE;
  if (extra < ONE_LEGEND_LINE) return;
  element.style.height = `${element.offsetHeight + extra}px`;
  Plotly.Plots.resize(element);
}

// A point may carry the address of its record.
const addressOf = ({ points: [{ customdata }] }) => typeof customdata === "string" && /^\/\w/.test(customdata) && customdata;

function linkPoints(element) {
  const showCursor = (cursor) => element.querySelector(".nsewdrag")?.style.setProperty("cursor", cursor);
  element.on("plotly_click", (event) => addressOf(event) && location.assign(addressOf(event)));
  element.on("plotly_hover", (event) => showCursor(addressOf(event) ? "pointer" : "default"));
  element.on("plotly_unhover", () => showCursor("default"));
}

// The browser does not wait for a chart to be drawn again when it prints, so the picture is made beforehand.
async function addPicture(element) {
  const { data, layout } = figureOf(element, "light");
  const isAlone = element.closest(".charts").childElementCount === 1;
  const src = await Plotly.toImage({ data, layout }, { format: "svg", width: isAlone ? 900 : 460, height: 300 });
  element.nextElementSibling.after(Object.assign(new Image(), { src, alt: "", className: "chart-picture d-none" }));
}

async function drawCharts() {
  // One in a hidden tab has no width yet. All are claimed at once, since this may be called again while it waits.
  const elements = [...document.querySelectorAll(".chart:not([data-drawn])")].filter((element) => element.offsetWidth);
  for (const element of elements) element.dataset.drawn = "";
  for (const element of elements) {
    await Promise.all([loadPlotly(), document.fonts.ready]);
    await draw(element);
    makeRoomForLegend(element);
    linkPoints(element);
    if (document.querySelector("[data-print]")) addPicture(element);
  }
}

for (const event of ["DOMContentLoaded", "htmx:afterSettle", "shown.bs.tab"]) document.addEventListener(event, drawCharts);
document.addEventListener("toggle", drawCharts, true);
document.addEventListener("onwing:theme", () => document.querySelectorAll(".chart.js-plotly-plot").forEach(draw));
