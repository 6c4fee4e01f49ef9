"use strict";
// Sentences reach the page only through textContent and the canvas, so markup in them stays text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const map = byId("map"), tip = byId("tip"), search = byId("search");
const rows = data.text.map((_, row) => row);
const lowered = data.text.map((text) => text.toLowerCase());
const MARGIN = 22, MOST_HITS = 50, REACH = 14;
const CORNERS = {
  square: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
  triangle: [[0, -1.2], [1.2, 1], [-1.2, 1]],
  diamond: [[0, -1.3], [1.1, 0], [0, 1.3], [-1.1, 0]],
};
let chosen = null, matches = rows;

const toX = (x) => MARGIN + (x / 1000) * (map.clientWidth - 2 * MARGIN);
const toY = (y) => MARGIN + (y / 1000) * (map.clientHeight - 2 * MARGIN);

function context(canvas, width, height) {
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

function drawMark(pen, cluster, x, y, size, faded) {
  const [colour, shape] = data.styles[cluster];
  pen.fillStyle = faded ? "#e3e6ea" : colour;
  pen.beginPath();
  if (shape === "circle") pen.arc(x, y, size, 0, 2 * Math.PI);
  else if (shape === "cross") {
    pen.rect(x - 1.2 * size, y - 0.4 * size, 2.4 * size, 0.8 * size);
    pen.rect(x - 0.4 * size, y - 1.2 * size, 0.8 * size, 2.4 * size);
  } else for (const [right, down] of CORNERS[shape]) pen.lineTo(x + right * size, y + down * size);
  pen.fill();
}

function drawSwatch(canvas, cluster) {
  drawMark(context(canvas, 16, 16), cluster, 8, 8, 6);
  return canvas;
}

function drawMap() {
  const width = map.clientWidth, pen = context(map, width, map.clientHeight);
  const size = (count) => (count > 2000 ? 2 : 3.5) * (width < 500 ? 0.75 : 1);
  const places = rows.map((row) => [toX(data.x[row]), toY(data.y[row])]);
  if (matches.length < rows.length) for (const row of rows) drawMark(pen, data.cluster[row], ...places[row], size(rows.length), true);
  pen.globalAlpha = 0.75;
  for (const row of matches) drawMark(pen, data.cluster[row], ...places[row], size(matches.length));
  pen.globalAlpha = 1;
  Object.assign(pen, { font: "bold 13px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  for (const [cluster, x, y] of data.centres) {
    const name = data.centres.length <= 10 && width >= 500 ? `${cluster} ${data.names[cluster]}` : `${cluster}`;
    const half = pen.measureText(name).width / 2 + 5, middle = Math.min(Math.max(toX(x), half), width - half);
    pen.fillStyle = "rgb(255 255 255 / 0.88)";
    pen.strokeStyle = data.styles[cluster][0];
    pen.fillRect(middle - half, toY(y) - 10, 2 * half, 20);
    pen.strokeRect(middle - half, toY(y) - 10, 2 * half, 20);
    pen.fillStyle = "#1c2128";
    pen.fillText(name, middle, toY(y));
  }
}

function hit(row) {
  const item = document.createElement("li"), swatch = document.createElement("canvas");
  swatch.className = "mark";
  item.append(drawSwatch(swatch, data.cluster[row]), `${data.cluster[row]}: ${data.text[row]}`);
  return item;
}

function filter() {
  const query = search.value.trim().normalize("NFC").toLowerCase(), active = query !== "" || chosen !== null;
  matches = rows.filter((row) => (chosen === null || data.cluster[row] === chosen) && lowered[row].includes(query));
  const within = chosen === null ? "" : ` in cluster ${chosen}`, cut = matches.length > MOST_HITS ? `; the first ${MOST_HITS}:` : "";
  byId("count").textContent = active
    ? `${matches.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} sentences${within}${cut}`
    : "Search, or choose a cluster, to list its sentences.";
  byId("hits").replaceChildren(...(active ? matches.slice(0, MOST_HITS).map(hit) : []));
  for (const button of byId("legend").children) button.setAttribute("aria-pressed", Number(button.dataset.cluster) === chosen);
  drawMap();
}

function showNearest(event) {
  const [left, right, top, bottom] = [toX(0), toX(1000), toY(0), toY(1000)];
  let best = null, least = REACH;
  for (const row of matches) {
    const x = left + (data.x[row] / 1000) * (right - left), y = top + (data.y[row] / 1000) * (bottom - top);
    const distance = Math.hypot(x - event.offsetX, y - event.offsetY);
    if (distance < least) [best, least] = [row, distance];
  }
  tip.hidden = best === null;
  if (best === null) return;
  tip.textContent = `Cluster ${data.cluster[best]}${data.label[best] ? `, label ${data.label[best]}` : ""}\n${data.text[best]}`;
  tip.style.left = `${Math.max(0, Math.min(event.offsetX + 12, map.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${event.offsetY > map.clientHeight / 2 ? event.offsetY - tip.offsetHeight - 12 : event.offsetY + 16}px`;
}

for (const canvas of document.querySelectorAll(".mark")) drawSwatch(canvas, Number(canvas.dataset.cluster));
for (const button of byId("legend").children) {
  button.onclick = () => {
    chosen = chosen === Number(button.dataset.cluster) ? null : Number(button.dataset.cluster);
    filter();
  };
}
for (const button of document.querySelectorAll(".keywords button")) {
  button.onclick = () => {
    [search.value, chosen] = [button.textContent, null];
    filter();
    byId("explore").scrollIntoView();
  };
}
map.onpointermove = map.onpointerdown = showNearest;
map.onpointerleave = (event) => { if (event.pointerType === "mouse") tip.hidden = true; };
search.oninput = filter;
onresize = drawMap;
filter();
