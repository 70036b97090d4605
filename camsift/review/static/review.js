// The server makes the pages. This adds the keys, the selection, and the live progress.
"use strict";

const POLL_MILLISECONDS = 1000;
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const isTyping = (element) =>
  element.matches("textarea, select, input:not([type=checkbox])");

function dropSecretFromAddress() {
  const address = new URL(location.href);
  if (!address.searchParams.has("secret")) return;
  address.searchParams.delete("secret");
  history.replaceState(null, "", address);
}

function hidePictures() {
  all(".frame img").forEach((image) => image.remove());
  const button = one("#look [value=hidden]");
  if (!button) return;
  // Loading the page again would lose a note that is half written.
  const form = new FormData(button.form, button);
  fetch("/look", { method: "POST", body: form, redirect: "manual" });
  all("#look button").forEach((each) => each.setAttribute("aria-pressed", each === button));
  if (one("#picture")) one("#picture").dataset.look = "hidden";
  one("#map")?.setAttribute("aria-pressed", false);
}

function showPicture() {
  const frame = one("#picture");
  const hasMap = one("#map")?.getAttribute("aria-pressed") === "true";
  if (frame.dataset.look === "hidden") frame.dataset.look = "blurred";
  const image = one("#picture img") ?? frame.appendChild(new Image());
  image.alt = "The picture";
  image.src = `${frame.dataset.address}?look=${frame.dataset.look}${hasMap ? "&map=1" : ""}`;
}

function countSelection() {
  const count = all("#selection :checked").length;
  all("#selection [name=choice]").forEach((button) => (button.disabled = !count));
  if (count || one("#selected").value !== one("#selected").defaultValue) {
    one("#selected").value = `${count} selected`;
  }
}

function moveAmongEntries(key) {
  const links = all(".entry a");
  const index = links.findIndex((each) => each.closest(".entry").contains(document.activeElement));
  const tops = links.map((each) => each.getBoundingClientRect().top);
  const columns = tops.filter((top) => top === tops[0]).length;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[key];
  links[index < 0 ? 0 : index + step]?.focus();
}

function onKey(event) {
  if (event.key === "Escape") return hidePictures();
  if (event.ctrlKey || event.metaKey || event.altKey || isTyping(event.target)) return;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const target = all("[data-key]").find((each) => each.dataset.key.split(" ").includes(key));
  if (target) {
    // A key that is held down must not decide on pictures that no one has seen.
    if (isTyping(target)) target.focus();
    else if (!event.repeat) target.click();
  } else if (key.startsWith("Arrow") && one(".entry")) {
    moveAmongEntries(key);
  } else if (key === " " && event.target.matches(".entry a")) {
    event.target.closest(".entry").querySelector("input")?.click();
  } else {
    return;
  }
  event.preventDefault();
}

function onClick(event) {
  const button = event.target.closest("button");
  if (button?.dataset.look) {
    one("#picture").dataset.look = button.dataset.look;
    showPicture();
  } else if (button?.id === "map") {
    button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") !== "true");
    showPicture();
  } else if (button?.id === "select-all") {
    const boxes = all("#selection [type=checkbox]");
    const wanted = boxes.some((each) => !each.checked);
    boxes.forEach((each) => (each.checked = wanted));
    countSelection();
  }
}

function onChange(event) {
  if (event.target.matches("#selection [type=checkbox]")) countSelection();
}

function leaveEmptyFiltersOut(event) {
  for (const [name, value] of [...event.formData]) if (!value) event.formData.delete(name);
}

async function followActivity(wasBusy, shown) {
  await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS * (wasBusy ? 1 : 5)));
  const response = await fetch(one("#activity").dataset.address ?? "/activity").catch(() => null);
  const text = response?.ok ? await response.text() : shown;
  const latest = new DOMParser().parseFromString(text, "text/html").querySelector("#activity");
  const isBusy = latest ? latest.dataset.busy === "true" : wasBusy;
  const isWriting = all("textarea, [name=name]").some((each) => each.value);
  if (wasBusy && !isBusy && !isWriting) return location.reload();
  if (latest && text !== shown && one("section#activity") && (isBusy || wasBusy)) {
    const focused = document.activeElement.id;
    one("#activity").replaceWith(latest);
    if (focused) document.getElementById(focused)?.focus();
  }
  followActivity(isBusy || (wasBusy && isWriting), text);
}

dropSecretFromAddress();
document.addEventListener("keydown", onKey);
document.addEventListener("click", onClick);
document.addEventListener("change", onChange);
one(".filters")?.addEventListener("formdata", leaveEmptyFiltersOut);
if (one("#selected")) countSelection();
if (one("#activity")) followActivity(one("#activity").dataset.busy === "true", "");
