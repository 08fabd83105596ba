"use strict";

// What a page does when the line is slow or down, or the sign-in has expired.

const cookie = (name) => document.cookie.split("; ").find((one) => one.startsWith(`${name}=`))?.split("=")[1];
const fromTemplate = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
const isTicked = (field) => field.type === "checkbox" || field.type === "radio";

// Signing in again changes the token, so that of a page which was already open is out of date.
function renewToken({ target: { elements } }) {
  if (elements.csrfmiddlewaretoken && cookie("csrftoken")) elements.csrfmiddlewaretoken.value = cookie("csrftoken");
}
document.addEventListener("submit", renewToken, true);
document.addEventListener("htmx:configRequest", ({ detail }) => {
  if (cookie("csrftoken")) detail.headers["X-CSRFToken"] = cookie("csrftoken");
});

function showTrouble(id) {
  for (const line of document.querySelectorAll(".troubles > *")) line.hidden = line.id !== id;
  document.querySelector("#signed-out a").search = new URLSearchParams({ next: location.pathname + location.search });
}

function showFailure({ detail }) {
  const isWorkedOn = hasDrafts() || document.querySelector("form[data-waits], #outbox > *");
  if (detail.xhr.status === 401) return isWorkedOn ? showTrouble("signed-out") : location.reload();
  if (detail.requestConfig.verb !== "get") return showTrouble("not-sent");
  // A form works without its hints, and says for itself that a list has not arrived.
  if (!detail.elt.closest("form[data-waits]")) showTrouble("not-loaded");
}
for (const event of ["htmx:sendError", "htmx:responseError"]) document.addEventListener(event, showFailure);
document.addEventListener("htmx:beforeOnLoad", ({ detail }) => {
  // A request that only reads says nothing about the one that was not saved.
  const clears = detail.requestConfig.verb !== "get" || !document.getElementById("signed-out").hidden;
  if (detail.xhr.status < 400 && clears) showTrouble("");
});

// A reply that replaces fields must not undo what was typed into them while it was on its way.
{
  const editedAt = new WeakMap();
  const askedAt = new WeakMap();
  const typedSince = new WeakMap();
  document.addEventListener("input", ({ target }) => editedAt.set(target, performance.now()), true);
  document.addEventListener("htmx:beforeSend", ({ detail }) => askedAt.set(detail.xhr, performance.now()));
  document.addEventListener("htmx:beforeSwap", ({ detail: { xhr, target } }) => {
    const fields = [...target.querySelectorAll("input, textarea")];
    typedSince.set(xhr, fields.filter((field) => editedAt.get(field) > askedAt.get(xhr) && field.type !== "file"));
  });
  document.addEventListener("htmx:afterSwap", ({ target, detail }) => {
    for (const old of typedSince.get(detail.xhr) ?? []) {
      const namesakes = [...target.querySelectorAll(`[name="${old.name}"]`)];
      const field = namesakes.find((one) => !isTicked(one) || one.value === old.value);
      if (!field) continue;
      Object.assign(field, isTicked(old) ? { checked: old.checked } : { value: old.value });
      editedAt.set(field, editedAt.get(old));
      // The caret would otherwise go to where it was in the reply's shorter text.
      if (field === document.activeElement && field.type === "text") field.selectionStart = field.value.length;
    }
  });
}
