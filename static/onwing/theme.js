"use strict";

// Runs before the page is drawn, so that a dark page does not flash white. It follows the device until one chooses.
{
  const device = matchMedia("(prefers-color-scheme: dark)");
  const root = document.documentElement;

  const chosen = () => localStorage.getItem("theme") ?? (device.matches ? "dark" : "light");
  const show = () => {
    root.dataset.bsTheme = chosen();
    document.dispatchEvent(new Event("onwing:theme"));
  };

  show();
  device.addEventListener("change", show);
  addEventListener("beforeprint", () => (root.dataset.bsTheme = "light"));
  addEventListener("afterprint", show);
  document.addEventListener("click", (event) => {
    if (!event.target.closest("[data-switch-theme]")) return;
    localStorage.setItem("theme", chosen() === "dark" ? "light" : "dark");
    show();
  });
}
