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

document.addEventListener("click", (event) => {
  if (event.target.closest("[data-print]")) window.print();
});

// Enter in a search field must not save the form around it.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.name === "find") event.preventDefault();
});

document.addEventListener("DOMContentLoaded", () => {
  document.querySelector(".is-invalid")?.scrollIntoView({ block: "center" });
});

// The address names the open tab, so that it can be linked to and outlasts a reload.
function showNamedTab() {
  const tab = [...document.querySelectorAll(".tabs button")].find((one) => one.dataset.bsTarget === `${location.hash}-pane`);
  if (tab) bootstrap.Tab.getOrCreateInstance(tab).show();
}
addEventListener("load", showNamedTab);
addEventListener("hashchange", showNamedTab);
document.addEventListener("shown.bs.tab", ({ target }) => {
  history.replaceState(null, "", target.dataset.bsTarget.replace(/-pane$/, ""));
});

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-tick-all], [name=ticked]")) return;
  if (target.matches("[data-tick-all]")) {
    for (const box of document.querySelectorAll("[name=ticked]")) box.checked = target.checked;
  }
  document.querySelector("[data-ticked-count]").textContent = document.querySelectorAll("[name=ticked]:checked").length;
});

// A button may put its value into a field elsewhere on the page.
document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-fills]");
  if (button) Object.assign(document.getElementById(button.dataset.fills), { value: button.value }).focus();
});

// A page reloads itself when its figures catch up, which must not cancel a link that has just been followed.
{
  // A download also begins as if the page were left, so the reload is only put off.
  const PUT_OFF_MS = 15_000;
  let leftAt = -Infinity;
  addEventListener("beforeunload", () => (leftAt = performance.now()));
  document.addEventListener("htmx:beforeOnLoad", (event) => {
    const wait = leftAt + PUT_OFF_MS - performance.now();
    if (wait <= 0 || event.detail.xhr.getResponseHeader("HX-Refresh") !== "true") return;
    event.preventDefault();
    setTimeout(() => location.reload(), wait);
  });
}
