// @ts-check
// Conveniences only: every page works without this file.
"use strict";

for (const form of document.forms) {
  if (form.hasAttribute("data-send")) form.submit();
}

for (const button of document.querySelectorAll("button[data-reveal]")) {
  const field = document.getElementById(button.getAttribute("data-reveal") ?? "");
  if (!(field instanceof HTMLInputElement)) continue;
  /** @param {boolean} shown */
  const show = (shown) => {
    field.type = shown ? "text" : "password";
    button.textContent = shown ? "Hide" : "Show";
    button.setAttribute("aria-label", `${button.textContent} password`);
  };
  button.removeAttribute("hidden");
  button.addEventListener("click", () => show(field.type === "password"));
  // Browsers remember what is sent from a text field.
  field.form?.addEventListener("submit", () => show(false));
}
