// What the map and the timelines share.
const INK = "#222222", FAINT = "#666666", RULE = "#e6e6e6", BLUE = "#0072b2", RED = "#d00000", GREEN = "#00805e";
const SHARPNESS = 2;

// Sizes and clears a canvas. It is then drawn on in these units, however wide it is shown.
function blank(canvas, width, height) {
  if (canvas.width !== SHARPNESS * width || canvas.height !== SHARPNESS * height) {
    canvas.width = SHARPNESS * width;
    canvas.height = SHARPNESS * height;
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(SHARPNESS, 0, 0, SHARPNESS, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

function write(pen, text, x, y, { align = "left", colour = INK, size = 12, weight = "" } = {}) {
  pen.font = `${weight} ${size}px system-ui, sans-serif`;
  Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour });
  pen.fillText(text, x, y);
}

function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

function stroke(pen, points, colour, width = 1, lineCap = "round") {
  trace(pen, points);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap });
  pen.stroke();
}

function dot(pen, x, y, radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

function shortened(name, longest) {
  const letters = [...name];
  return letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : name;
}

function clockText(clock_s) {
  const parts = [clock_s / 3600, (clock_s / 60) % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

// The last frame at or before a time, and how far the time is towards the next.
function frameAt(times_s, time_s) {
  const index = times_s.findLastIndex((frame_s) => frame_s <= time_s);
  const next = Math.min(index + 1, times_s.length - 1);
  return { index, next, share: (time_s - times_s[index]) / (times_s[next] - times_s[index] || 1) };
}
