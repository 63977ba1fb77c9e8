"use strict";

const element = (id) => document.getElementById(id);
const main = document.querySelector("main");
const rungs = element("rungs");

// The server has escaped all that a device sent.
function show(update) {
  const atEnd = main.scrollTop + main.clientHeight > main.scrollHeight - 40;
  for (const html of update.rungs ?? []) place(html);
  while (rungs.childElementCount > rungs.dataset.most) rungs.firstElementChild.remove();
  if (atEnd) main.scrollTop = main.scrollHeight;
  replace(element("msd"), update.msd);
  replace(element("unit"), update.unit);
  element("instruction").textContent = update.instruction;
}

// place puts a rung after the last one that is no later.
function place(html) {
  rungs.insertAdjacentHTML("beforeend", html);
  const rung = rungs.lastElementChild;
  let later = rung;
  while (Number(later.previousElementSibling?.dataset.at) > Number(rung.dataset.at)) later = later.previousElementSibling;
  if (later !== rung) later.before(rung);
}

// replace leaves a panel alone if it is the same, so that a selection in it stays.
function replace(panel, html) {
  if (panel && panel.shown !== html) panel.innerHTML = panel.shown = html;
}

async function send(line) {
  const reply = element("reply");
  let refusal = "";
  try {
    const response = await fetch("do", { method: "POST", body: line });
    if (!response.ok) refusal = await response.text();
  } catch {
    refusal = "ivsim is not running";
  }
  reply.className = refusal ? "refused" : "";
  reply.textContent = refusal || `Done: ${line}`;
  return !refusal;
}

for (const button of document.querySelectorAll("button")) button.onclick = () => send(button.value);
for (const choice of document.querySelectorAll("select")) choice.onchange = () => send(choice.value);
document.querySelector("form").onsubmit = async (event) => {
  event.preventDefault();
  const input = event.target.querySelector("input");
  if (await send(input.value)) input.value = "";
};

const updates = new EventSource("updates");
updates.onmessage = (event) => show(JSON.parse(event.data));
updates.onerror = () => { element("link").textContent = "not connected"; };
updates.onopen = () => {
  rungs.replaceChildren(); // each connection starts from the first rung
  element("link").textContent = "up to date";
};
