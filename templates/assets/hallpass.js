// @ts-check
// Everything but passkeys works without this file.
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

/** @param {string} text URL-safe base64 */
function toBytes(text) {
  return Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
}

/** @param {ArrayBuffer | null} bytes */
function toText(bytes) {
  if (!bytes) return null;
  return btoa(String.fromCharCode(...new Uint8Array(bytes))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/**
 * Runs a WebAuthn ceremony, and returns the answer as JSON.
 * @param {DOMStringMap} settings
 */
async function askPasskey(settings) {
  const publicKey = JSON.parse(settings.options ?? "");
  publicKey.challenge = toBytes(publicKey.challenge);
  for (const named of [publicKey.user, publicKey.allowCredentials, publicKey.excludeCredentials].flat()) {
    if (named) named.id = toBytes(named.id);
  }
  const credential = await navigator.credentials[settings.passkey === "create" ? "create" : "get"]({ publicKey });
  if (!(credential instanceof PublicKeyCredential)) throw new TypeError("no passkey");
  const parts = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
  const response = Object.fromEntries(parts.map((name) => [name, toText(Reflect.get(credential.response, name))]));
  return JSON.stringify({ id: credential.id, rawId: credential.id, type: credential.type, response, extensions: {} });
}

for (const box of document.querySelectorAll("[data-passkey]")) {
  const [field, button, status] = ["[name=credential]", "button", "p"].map((part) => box.querySelector(part));
  if (!window.PublicKeyCredential || !(box instanceof HTMLElement) || !(field instanceof HTMLInputElement)) continue;
  box.hidden = false;
  button?.addEventListener("click", async () => {
    try {
      field.value = await askPasskey(box.dataset);
      field.form?.submit();
    } catch {
      status?.replaceChildren("No passkey was used. Try again, or use another way.");
    }
  });
}
