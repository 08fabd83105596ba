"use strict";

// The removal form never shows one aircraft's units, or one unit's ages, under another's name.
{
  const AGES = ["hours_since_install", "cycles_since_install", "hours_since_new", "cycles_since_new"];

  const clearAges = ({ elements }, keepsTyped) => {
    for (const name of AGES) {
      const [age, shown] = [elements[name], elements[`shown_${name}`]];
      if (keepsTyped && age.value !== shown.value) continue;
      age.value = shown.value = "";
    }
  };
  const awaitUnits = () => document.getElementById("units").replaceChildren(fromTemplate("units-awaited"));

  const loadUnits = (aircraft, chosen) => {
    const units = document.getElementById("units");
    const query = new URLSearchParams({ aircraft, installation_id: chosen });
    htmx.ajax("GET", `${units.dataset.address}?${query}`, { source: units, target: units }).catch(() => {});
  };

  // This runs before htmx sends its request, which then carries the cleared fields.
  document.addEventListener("change", ({ target: { form, name, value } }) => {
    if (!form?.querySelector("#units")) return;
    if (name === "aircraft") awaitUnits();
    if (name === "aircraft" || name === "installation_id") clearAges(form, false);
    if (name === "installation_id") form.elements.ages_of.value = value;
    if (name === "removed_on") clearAges(form, true);
  }, true);

  document.addEventListener("click", ({ target }) => {
    const units = target.closest(".units");
    if (units && target.matches(".choose-again")) units.classList.add("searching");
    if (units && target.matches("[type=radio]")) units.classList.remove("searching");
  });

  document.addEventListener("onwing:restored", ({ target: form, detail: values }) => {
    if (!form.querySelector("#units") || !(values.aircraft[0] || values.installation_id?.[0])) return;
    const chosen = values.installation_id?.[0] ?? "";
    awaitUnits();
    // The choice is part of the form at once, and its line says which unit that is once the list is here.
    if (chosen) {
      const line = form.querySelector("#units label");
      Object.assign(line.querySelector("input"), { value: chosen, checked: true });
      if (chosen !== "unlisted") line.querySelector("span").textContent = "The unit that you chose before";
    }
    loadUnits(values.aircraft[0], chosen);
  });

  addEventListener("online", () => {
    const form = document.querySelector("[data-awaited]")?.closest("form");
    if (form) loadUnits(form.elements.aircraft.value, form.querySelector("#units :checked")?.value ?? "");
  });
}
