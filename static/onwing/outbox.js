"use strict";

// A form with `data-waits` is put on this device first, and stays there until OnWing says that it is stored.
// Sending it twice does no harm: see onwing/receipts.py.
{
  const author = document.body.dataset.user;
  const PREFIX = `outbox of ${author}: `;
  const PATIENCE_MS = 20_000;
  const RETRY_MS = 30_000;
  // The entries that this page is sending for somebody who is waiting for the answer.
  const awaited = new Set();

  // Each entry is an item of its own, so that two tabs cannot overwrite each other's.
  const keep = (entry) => localStorage.setItem(PREFIX + entry.id, JSON.stringify(entry));
  const forget = (entry) => localStorage.removeItem(PREFIX + entry.id);
  const isKept = (entry) => localStorage.getItem(PREFIX + entry.id) !== null;
  const entries = () =>
    Object.keys(localStorage)
      .filter((name) => name.startsWith(PREFIX))
      .map((name) => JSON.parse(localStorage.getItem(name)))
      .sort((one, other) => one.at - other.at);

  const entryOf = (form, submitter) => {
    const values = new URLSearchParams(new FormData(form));
    if (submitter?.name) values.set(submitter.name, submitter.value);
    values.delete("csrfmiddlewaretoken");
    const unit = values.get("serial") || form.querySelector("#units :checked")?.labels[0].innerText;
    const what = values.get("text") || values.get("task") || unit || "";
    const title = `${form.dataset.waits}, ${values.get("aircraft")}: ${what.replace(/\s+/g, " ").trim().slice(0, 90)}`;
    const [key, at] = [values.get("form_key"), Date.now()];
    return { id: `${key} ${at}`, key, at, title, address: addressOfForm(form), body: values.toString() };
  };

  // The answer is { stored }, or { refused } with the form and its errors, or neither if the entry must wait.
  const send = async (entry, isLate) => {
    const headers = { "X-CSRFToken": cookie("csrftoken"), "Outbox-Author": author, ...(isLate && { "Outbox-Late": "1" }) };
    const request = { method: "POST", body: new URLSearchParams(entry.body), headers, redirect: "manual" };
    try {
      const reply = await fetch(entry.address, { ...request, signal: AbortSignal.timeout(PATIENCE_MS) });
      if (reply.type === "opaqueredirect" || reply.status === 401) showTrouble("signed-out");
      if (!reply.ok) return {};
      showTrouble("");
      if (reply.headers.get("Content-Type") === "application/json") {
        const stored = await reply.json();
        return stored.address ? { stored } : {};
      }
      // A wireless network's own sign-in page also comes with status 200.
      const page = new DOMParser().parseFromString(await reply.text(), "text/html");
      return page.querySelector("form[data-refused]") ? { refused: page } : {};
    } catch {
      return {};
    }
  };

  const showRefusal = (entry, page) => {
    if (location.pathname + location.search !== entry.address) {
      history.pushState(null, "", entry.address);
      addEventListener("popstate", () => location.reload());
    }
    const main = document.querySelector("main");
    main.replaceChildren(...page.querySelector("main").children);
    htmx.process(main);
    const form = main.querySelector("form[data-refused]");
    blanks.set(form, null);
    saveDraft(form);
    (form.querySelector(".is-invalid") ?? form).scrollIntoView({ block: "center" });
  };

  const sendNow = async (entry) => {
    awaited.add(entry.id);
    const answer = await send(entry, false);
    awaited.delete(entry.id);
    if (answer.stored) {
      forget(entry);
      location.assign(answer.stored.address);
    }
    if (answer.refused) showRefusal(entry, answer.refused);
    return answer;
  };

  const showEntries = () => {
    const lines = entries().filter(({ id }) => !awaited.has(id)).map((entry) => {
      const line = fromTemplate("waiting-entry");
      const [state, button] = entry.isRefused
        ? ["Not saved: OnWing has a question about it.", "Open it"]
        : ["Waiting on this device, not saved yet.", "Send now"];
      line.querySelector("[data-state]").textContent = state;
      line.querySelector("[data-title]").textContent = `${entry.title} (${timeInWords(entry.at)})`;
      line.querySelector("[data-send]").textContent = button;
      line.querySelector("[data-send]").addEventListener("click", () => (entry.isRefused ? sendNow(entry) : sendWaiting()));
      line.querySelector("[data-discard]").addEventListener("click", () => {
        if (confirm(`Discard this? ${entry.title}`)) forget(entry);
        showEntries();
      });
      return line;
    });
    const list = document.getElementById("outbox");
    // A screen reader would otherwise read the same lines out at every attempt.
    if (list.textContent !== lines.map((line) => line.textContent).join("")) list.replaceChildren(...lines);
  };

  const showSaved = (entry, { address, said }) => {
    const line = fromTemplate("saved-entry");
    line.querySelector("span").textContent = said;
    Object.assign(line.querySelector("a"), { href: address, textContent: entry.title });
    document.getElementById("outbox-saved").append(line);
  };

  // A refused entry is never sent again by itself, since it might then be stored when nobody wants it any more.
  const sendInOrder = async () => {
    for (const entry of entries().filter(({ id, isRefused }) => !isRefused && !awaited.has(id))) {
      if (!isKept(entry)) continue;
      const { stored, refused } = await send(entry, true);
      if (refused && isKept(entry)) keep({ ...entry, isRefused: true });
      if (stored) {
        forget(entry);
        showSaved(entry, stored);
      }
      showEntries();
    }
  };
  let round = Promise.resolve();
  let rounds = 0;
  const sendWaiting = () => {
    // One more round may queue behind the present one, in case the line came back while that was failing.
    if (rounds > 1) return round;
    rounds += 1;
    return (round = round.then(sendInOrder).finally(() => (rounds -= 1)));
  };

  document.addEventListener("submit", async (event) => {
    const form = event.target;
    if (!form.dataset.waits) return;
    if (form.inert) return event.preventDefault();
    const entry = entryOf(form, event.submitter);
    const earlier = entries();
    // If the device cannot store it, this throws, and the browser sends the form in the usual way.
    keep(entry);
    event.preventDefault();
    earlier.filter(({ key, isRefused }) => isRefused && key === entry.key).forEach(forget);
    dropDraft(form);
    form.inert = true;
    awaited.add(entry.id);
    // An earlier swap may have put on the unit that this one takes off.
    await sendWaiting();
    const { stored, refused } = await sendNow(entry);
    if (refused) forget(entry);
    // The Back button can show this page again as it was left, and the form must then work.
    if (stored) addEventListener("pageshow", ({ persisted }) => persisted && startAgain(form));
    if (!stored && !refused) {
      if (blanks.get(form)) startAgain(form);
      else form.remove();
      scrollTo(0, 0);
    }
    showEntries();
  });

  addEventListener("online", sendWaiting);
  addEventListener("storage", showEntries);
  setInterval(sendWaiting, RETRY_MS);
  showEntries();
  sendWaiting();
}
