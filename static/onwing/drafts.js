"use strict";

// Keeps what is typed into any form, in this tab, until OnWing has received that form.

const DRAFTS = `drafts of ${document.body.dataset.user}`;
const RECEIVED_COOKIE = "onwing_received";
const KEPT_FORMS = "form[method=post], form[hx-post]";
// Each form as it was served, to start again from.
const blanks = new WeakMap();

const readDrafts = () => JSON.parse(sessionStorage.getItem(DRAFTS) ?? "{}");
const timeInWords = (at) => new Date(at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

// A field named "action" hides the form's own property of that name.
function addressOfForm(form) {
  const { pathname, search } = new URL(form.getAttribute("hx-post") ?? form.getAttribute("action") ?? "", location.href);
  return pathname + search;
}

const hasDrafts = () => [...document.querySelectorAll(KEPT_FORMS)].some((form) => readDrafts()[addressOfForm(form)]);

function setDraft(address, draft) {
  sessionStorage.setItem(DRAFTS, JSON.stringify({ ...readDrafts(), [address]: draft }));
}
const dropDraft = (form) => setDraft(addressOfForm(form), undefined);

function keptFields(form) {
  const passedOver = ["password", "file", "search", "submit", "button", "fieldset"];
  // An entry that can wait is kept whole, with its key. Any other form must carry the record's present version.
  if (!form.dataset.waits) passedOver.push("hidden");
  return [...form.elements].filter(
    ({ name, type }) => name && !passedOver.includes(type) && !["csrfmiddlewaretoken", "it_is_right"].includes(name),
  );
}

function isChanged(field) {
  if (isTicked(field)) return field.checked !== field.defaultChecked;
  if (!field.options) return field.value !== field.defaultValue;
  const options = [...field.options];
  const hasDefault = field.multiple || options.some((option) => option.defaultSelected);
  return hasDefault ? options.some((option) => option.selected !== option.defaultSelected) : field.selectedIndex > 0;
}

function valuesOf(field) {
  if (field.options) return [...field.selectedOptions].map((option) => option.value);
  return isTicked(field) && !field.checked ? [] : [field.value];
}

// Only what was changed is kept of an edit, so that a draft cannot undo somebody else's change to another field.
function saveDraft(form) {
  const fields = keptFields(form);
  const names = new Set(fields.filter((field) => form.dataset.waits || isChanged(field)).map(({ name }) => name));
  const values = {};
  for (const field of fields.filter(({ name }) => names.has(name))) (values[field.name] ??= []).push(...valuesOf(field));
  setDraft(addressOfForm(form), names.size ? { values, at: Date.now() } : undefined);
}

function restoreDraft(form) {
  const draft = readDrafts()[addressOfForm(form)];
  const fields = keptFields(form).filter(({ name }) => draft?.values[name]);
  if (!fields.length) return;
  for (const field of fields) {
    const values = draft.values[field.name];
    const served = valuesOf(field).join();
    if (isTicked(field)) field.checked = values.includes(field.value);
    else if (field.options) for (const option of field.options) option.selected = values.includes(option.value);
    else field.value = values[fields.filter(({ name }) => name === field.name).indexOf(field)] ?? "";
    if (valuesOf(field).join() !== served) field.closest("details")?.setAttribute("open", "");
  }
  const notice = fromTemplate("restored-draft");
  notice.querySelector("span").textContent = timeInWords(draft.at);
  notice.querySelector("button").addEventListener("click", () => startAgain(form));
  form.prepend(notice);
  form.dispatchEvent(new CustomEvent("onwing:restored", { bubbles: true, detail: draft.values }));
}

function startAgain(form) {
  dropDraft(form);
  // A form that came back with errors was served with the typed values in it.
  if (!blanks.get(form)) return location.assign(addressOfForm(form));
  const blank = blanks.get(form).cloneNode(true);
  blank.elements.form_key?.setAttribute("value", crypto.getRandomValues(new Uint32Array(4)).join("-"));
  blanks.set(blank, blanks.get(form));
  form.replaceWith(blank);
  htmx.process(blank);
}

function adoptForms() {
  for (const form of document.querySelectorAll(KEPT_FORMS)) {
    if (blanks.has(form)) continue;
    blanks.set(form, "refused" in form.dataset ? null : form.cloneNode(true));
    restoreDraft(form);
  }
}

// A form that was sent, but met no connection or the sign-in page, leaves no cookie and so keeps its draft.
function settleSentDraft() {
  const sent = sessionStorage.getItem("sent form");
  if (sent && cookie(RECEIVED_COOKIE)) setDraft(sent, undefined);
  sessionStorage.removeItem("sent form");
}

function keepTyping({ target }) {
  if (target.form?.matches(KEPT_FORMS)) saveDraft(target.form);
}
for (const event of ["input", "change"]) document.addEventListener(event, keepTyping);
document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-cancels]")) dropDraft(target.closest("form"));
});
addEventListener("submit", ({ target, defaultPrevented }) => {
  if (defaultPrevented || !target.matches(KEPT_FORMS)) return;
  document.cookie = `${RECEIVED_COOKIE}=; path=/; max-age=0`;
  sessionStorage.setItem("sent form", addressOfForm(target));
});
document.addEventListener("htmx:beforeOnLoad", ({ detail: { elt, xhr } }) => {
  if (elt.matches("form[hx-post]") && xhr.status < 400) dropDraft(elt);
});
document.addEventListener("htmx:afterSettle", adoptForms);
addEventListener("pageshow", ({ persisted }) => persisted && settleSentDraft());
settleSentDraft();
adoptForms();
