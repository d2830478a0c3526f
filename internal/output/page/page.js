"use strict";

const form = document.querySelector("form");
const pause = document.getElementById("pause");
const lost = document.getElementById("lost");
let timer;
let latest = 0;

// Changing only what differs keeps scroll positions, selections and tooltips.
function patch(old, fresh) {
  if (old.nodeName !== fresh.nodeName) {
    old.replaceWith(fresh);
    return;
  }
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const before = [...old.childNodes];
  const after = [...fresh.childNodes];
  after.forEach((node, i) => (i < before.length ? patch(before[i], node) : old.append(node)));
  before.slice(after.length).forEach((node) => node.remove());
}

async function refresh() {
  clearTimeout(timer);
  const turn = ++latest;
  const start = performance.now();
  try {
    const response = await fetch(location.href, { cache: "no-store", signal: AbortSignal.timeout(20000) });
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (turn !== latest) return;
    document.title = page.title;
    for (const part of ["#heading", "main"]) patch(document.querySelector(part), page.querySelector(part));
    lost.hidden = true;
  } catch {
    if (turn !== latest) return;
    lost.hidden = false;
  }
  // A large page is fetched less often, so that it takes little from the estimator.
  schedule(lost.hidden ? Math.max(1000, 4 * (performance.now() - start)) : 2000);
}

function schedule(delay) {
  timer = setTimeout(() => (pause.checked || document.hidden ? schedule(500) : refresh()), delay);
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", (event) => {
  if (event.target === pause) return;
  history.replaceState(null, "", "?" + new URLSearchParams(new FormData(form)));
  refresh();
});
schedule(1000);
