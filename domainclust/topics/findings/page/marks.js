// Colours and shapes. Marks are written straight into pixels, since 50,000 canvas paths would not keep up with a drag.
const GREY = ["#b6bcc4", "circle"], FADED = "#e6e9ed";
const RAMP = ["#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0c839", "#e0b400"];
const INSIDE = {
  circle: (x, y) => x * x + y * y <= 1.1,
  square: (x, y) => Math.max(Math.abs(x), Math.abs(y)) <= 0.9,
  triangle: (x, y) => y <= 1 && Math.abs(x) <= (y + 1.3) / 1.9,
  diamond: (x, y) => Math.abs(x) + Math.abs(y) <= 1.3,
  cross: (x, y) => Math.min(Math.abs(x), Math.abs(y)) <= 0.45 && Math.max(Math.abs(x), Math.abs(y)) <= 1.2,
};
const CLIPS = {
  circle: "circle(46%)",
  square: "inset(10%)",
  triangle: "polygon(50% 0, 100% 95%, 0 95%)",
  diamond: "polygon(50% 0, 100% 50%, 50% 100%, 0 50%)",
  cross: "polygon(32% 0, 68% 0, 68% 32%, 100% 32%, 100% 68%, 68% 68%, 68% 100%, 32% 100%, 32% 68%, 0 68%, 0 32%, 32% 32%)",
};

// By number. A dropped row has none.
const branchStyles = (level) => Object.fromEntries([...branches[level].keys()].map((number) => [number, styleOf(level, number)]));

function colouring() {
  const [kind, index] = state.colourBy.split(" ");
  if (kind === "level") return { codes: clusterAt[index], styles: branchStyles(Number(index)) };
  const facet = facets[index], last = Math.max(facet.values.length - 1, 1);
  const styles = facet.values.map((value, code) => {
    if (["(none)", "(others)", "not checked", "unclear"].includes(value)) return GREY;
    return facet.is_ordered ? [RAMP[Math.round((code / last) * (RAMP.length - 1))], styleAt(code)[1]] : styleAt(code);
  });
  return { facet, codes: facet.codes, styles };
}

function swatch([colour, shape] = GREY) {
  const mark = element("span", { className: "mark" });
  Object.assign(mark.style, { background: colour, clipPath: CLIPS[shape] });
  return mark;
}

// The pixels of a shape, as offsets in an image of this width.
function stamp(shape, radius, width) {
  const offsets = [], reach = Math.ceil(1.3 * radius), inside = INSIDE[radius < 2 ? "circle" : shape];
  for (let y = -reach; y <= reach; y++) {
    for (let x = -reach; x <= reach; x++) if (inside(x / radius, y / radius)) offsets.push(y * width + x);
  }
  return offsets;
}

function pixelOf(colour) {
  const bytes = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return new Uint32Array(Uint8Array.from([...bytes, 255]).buffer)[0];
}
