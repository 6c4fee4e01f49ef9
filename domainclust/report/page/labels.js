// Names on the map. From the coarse level to the fine, each takes the nearest room that is free of points and names.
const CELL = 3, LABEL_HEIGHT = 18, LONGEST_LABEL = 30, LEAST_POINTS = 3;
const labelFont = (level) => (level <= CHOSEN ? "600 13px system-ui, sans-serif" : "12px system-ui, sans-serif");
const median = (values) => Float32Array.from(values).sort()[values.length >> 1];

// Counts the points in any box, from a table of running sums.
function pointCounter(rows, width, height) {
  const columns = Math.ceil(width / CELL) + 2, lines = Math.ceil(height / CELL) + 2, sums = new Int32Array(columns * lines);
  for (const row of rows) sums[(Math.floor(toY(data.y[row]) / CELL) + 1) * columns + Math.floor(toX(data.x[row]) / CELL) + 1]++;
  for (let at = columns + 1; at < sums.length; at++) {
    if (at % columns) sums[at] += sums[at - 1] + sums[at - columns] - sums[at - columns - 1];
  }
  return ({ left, top, right, bottom }) => {
    const [x0, y0, x1, y1] = [Math.floor(left / CELL), Math.floor(top / CELL), Math.ceil(right / CELL), Math.ceil(bottom / CELL)];
    return sums[y1 * columns + x1] - sums[y0 * columns + x1] - sums[y1 * columns + x0] + sums[y0 * columns + x0];
  };
}

// The member nearest the middle of those in view, and how far they typically lie from it.
function anchorOf(rows) {
  const x = median(rows.map((row) => data.x[row])), y = median(rows.map((row) => data.y[row]));
  const distances = rows.map((row) => Math.hypot(data.x[row] - x, data.y[row] - y));
  const nearest = distances.reduce((best, distance, index) => (distance < distances[best] ? index : best), 0);
  return { row: rows[nearest], spread: median(distances) * view.scale };
}

function* boxesAround(x, y, width, reach) {
  for (let distance = 0; distance <= reach; distance += 6) {
    for (let turn = 0; turn < (distance ? 16 : 1); turn++) {
      const across = Math.sin((turn * Math.PI) / 8), down = -Math.cos((turn * Math.PI) / 8), edge = Math.min(distance / 12, 1);
      const left = x + across * (distance + (edge * width) / 2) - width / 2;
      const top = y + down * (distance + (edge * LABEL_HEIGHT) / 2) - LABEL_HEIGHT / 2;
      yield { left, top, right: left + width, bottom: top + LABEL_HEIGHT };
    }
  }
}

function placeLabels(pen, width, height) {
  const visible = rowsInView(state.matches), pointsIn = pointCounter(visible, width, height), placed = [];
  const fits = (box) => box.left >= 0 && box.top >= 0 && box.right <= width && box.bottom <= height;
  const touches = (a, b) => a.left < b.right + 3 && b.left < a.right + 3 && a.top < b.bottom + 2 && b.top < a.bottom + 2;
  clusterAt.forEach((clusters, level) => {
    const members = new Map();
    for (const row of visible) {
      if (clusters[row] === DROPPED) continue;
      if (!members.has(clusters[row])) members.set(clusters[row], []);
      members.get(clusters[row]).push(row);
    }
    for (const [number, rows] of [...members].sort((a, b) => b[1].length - a[1].length)) {
      const letters = [...nameOf(level, number)], { row, spread } = anchorOf(rows);
      const text = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : letters.join("");
      const isTooSmall = level > CHOSEN && (spread < 14 || rows.length < LEAST_POINTS);
      if (isTooSmall || placed.some((other) => other.text === text)) continue;
      pen.font = labelFont(level);
      const x = toX(data.x[row]), y = toY(data.y[row]);
      const reach = level === 0 || members.size <= 12 && level <= CHOSEN ? 2 * spread + 90 : spread + 18;
      for (const box of boxesAround(x, y, pen.measureText(text).width + 8, reach)) {
        if (!fits(box) || pointsIn(box) || placed.some((other) => touches(box, other))) continue;
        placed.push({ ...box, text, level, number, row, x, y });
        break;
      }
    }
  });
  return placed;
}

// While the map moves, each name keeps its distance from its point.
function drawLabels(pen, labels) {
  Object.assign(pen, { textBaseline: "middle", lineWidth: 1 });
  const moved = labels.map((label) => {
    const x = toX(data.x[label.row]), y = toY(data.y[label.row]);
    return { ...label, x, y, left: label.left + x - label.x, top: label.top + y - label.y, width: label.right - label.left };
  });
  pen.strokeStyle = "rgb(28 33 40 / 0.55)";
  for (const { x, y, left, top, width } of moved) {
    pen.beginPath();
    pen.moveTo(x, y);
    pen.lineTo(Math.min(Math.max(x, left), left + width), Math.min(Math.max(y, top), top + LABEL_HEIGHT));
    pen.stroke();
  }
  for (const { left, top, width, text, level, number } of moved) {
    pen.fillStyle = "#fff";
    pen.fillRect(left, top, width, LABEL_HEIGHT);
    pen.strokeStyle = state.colourBy === `level ${level}` ? data.styles[number][0] : "#d0d7de";
    pen.strokeRect(left + 0.5, top + 0.5, width - 1, LABEL_HEIGHT - 1);
    pen.font = labelFont(level);
    pen.fillStyle = "#1c2128";
    pen.fillText(text, left + 4, top + LABEL_HEIGHT / 2 + 1);
  }
}
