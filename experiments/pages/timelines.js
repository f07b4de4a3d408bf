// The charts that have time across: cost, trains and queues.
const WIDTH = 1200, LEFT = 190, RIGHT = 1110, ABOVE = 26, BELOW = 28;
const TICKS_S = [60, 300, 600, 900, 1800, 3600, 7200, 14400, 28800];
const BRIEF = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

const xOf = (data, time_s) => LEFT + (RIGHT - LEFT) * time_s / data.times_s.at(-1);

// Stacks panels of these heights, each over a time axis, and calls `draw` for each.
function panels(canvas, data, heights, draw) {
  const pen = blank(canvas, WIDTH, heights.reduce((sum, height) => sum + ABOVE + height + BELOW, 0));
  const horizon_s = data.times_s.at(-1);
  const tick_s = TICKS_S.find((step_s) => horizon_s / step_s <= 12);
  let top = ABOVE;
  heights.forEach((height, panel) => {
    for (let time_s = (tick_s - data.start_s % tick_s) % tick_s; time_s <= horizon_s; time_s += tick_s) {
      const x = xOf(data, time_s);
      stroke(pen, [[x, top], [x, top + height + 6]], RULE);
      write(pen, clockText(data.start_s + time_s), x, top + height + 16, { align: "center", colour: FAINT });
    }
    draw(pen, panel, top, height);
    top += height + BELOW + ABOVE;
  });
  return pen;
}

function title(pen, text, top) {
  write(pen, text, LEFT, top - 15, { size: 13, weight: "bold" });
}

function colourBar(pen, colourOf, labelOf, heading) {
  const [x, top, height] = [RIGHT + 18, ABOVE + 14, 140];
  write(pen, heading, x, ABOVE, { colour: FAINT });
  for (let row = 0; row <= height; row++) {
    pen.fillStyle = colourOf(1 - row / height);
    pen.fillRect(x, top + row, 12, 1);
  }
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    write(pen, labelOf(share), x + 17, top + height * (1 - share), { colour: FAINT, size: 11 });
  }
}

function drawCost(canvas, data) {
  const costs = data.episodes.map((episode) => episode.frames.map((frame) => frame.cost));
  const colours = [BLUE, "#888888"];
  const charts = [{ heading: "Cost so far", curves: costs }];
  if (costs.length > 1) {
    const saved = costs[0].map((cost, frame) => costs[1][frame] - cost);
    charts.push({ heading: "Saved so far against basic", curves: [saved] });
  }
  if (data.episodes[0].frames[0].gave_up) {
    const sum = (frame) => frame.gave_up.reduce((total, people) => total + people, 0);
    charts.push({ heading: "People who gave up so far", curves: data.episodes.map((episode) => episode.frames.map(sum)), least: 5 });
  }
  panels(canvas, data, charts.map(() => 150), (pen, panel, top, height) => {
    const { heading, curves, least = 1e-9 } = charts[panel];
    const [low, high] = [Math.min(0, ...curves.flat()), Math.max(least, ...curves.flat())];
    const yOf = (value) => top + height * (high - value) / (high - low);
    const power = 10 ** Math.floor(Math.log10((high - low) / 5));
    const step = power * [1, 2, 5, 10].find((times) => (high - low) / (times * power) <= 5);
    for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
      const y = yOf(tick * step);
      stroke(pen, [[LEFT, y], [RIGHT, y]], tick ? RULE : FAINT);
      write(pen, BRIEF.format(tick * step + 0), LEFT - 8, y, { align: "right", colour: FAINT });
    }
    title(pen, heading, top);
    curves.forEach((curve, episode) => {
      stroke(pen, curve.map((value, k) => [xOf(data, data.times_s[k]), yOf(value)]), colours[episode], 2);
      if (curves.length < costs.length) return;
      const y = top + 12 + 17 * episode;
      stroke(pen, [[LEFT + 12, y], [LEFT + 32, y]], colours[episode], 2);
      write(pen, shortened(data.episodes[episode].policy, 50), LEFT + 38, y);
    });
  });
}

// A panel for each direction of a line, with its stations down the side at `sharesOf` its height.
function linePanels(canvas, data, episode, line, sharesOf, draw) {
  const directions = data.lines[line];
  const heights = directions.map(({ stations }) => Math.min(Math.max(16 * stations.length, 160), 560));
  return panels(canvas, data, heights, (pen, panel, top, height) => {
    const direction = directions[panel];
    const names = direction.stations.map((station) => data.map.station_names[station]);
    title(pen, `${shortened(episode.policy, 40)}, towards ${shortened(names.at(-1), 50)}`, top);
    let last = Infinity;
    sharesOf(direction).forEach((share, stop) => {
      const y = top + height * share;
      stroke(pen, [[LEFT, y], [RIGHT, y]], RULE);
      if (Math.abs(y - last) < 10) return;
      write(pen, shortened(names[stop], 26), LEFT - 8, last = y, { align: "right", size: 11 });
    });
    pen.save();
    pen.beginPath();
    pen.rect(LEFT, top - 6, RIGHT - LEFT, height + 12);
    pen.clip();
    draw(pen, panel, direction, (share) => top + height * share);
    pen.restore();
  });
}

function drawDiagram(canvas, data, episode, line) {
  const sharesOf = ({ heights }) => heights.map((height) => height / Math.max(...heights));
  const pen = linePanels(canvas, data, episode, line, sharesOf, (pen, panel, direction, yOf) => {
    const span = Math.max(...direction.heights);
    const at = (time_s, height) => [xOf(data, time_s), yOf(height / span)];
    const { strokes, loads, skips, turns, restarts } = episode.paths[line][panel];
    strokes.forEach(([from_s, from, to_s, to], k) =>
      stroke(pen, [at(from_s, from), at(to_s, to)], data.load_colours[loads[k]], 1.4));
    for (const [x, y] of skips.map((skip) => at(...skip))) {
      for (const side of [-3, 3]) stroke(pen, [[x - 3, y - side], [x + 3, y + side]], BLUE, 1.6);
    }
    for (const point of [...turns, ...restarts]) dot(pen, ...at(...point), 4.5, GREEN);
    for (const point of restarts) dot(pen, ...at(...point), 2.8, "#ffffff");
    for (const { label, times_s, heights } of direction.incidents) {
      const [left, top] = at(times_s[0], Math.min(...heights));
      const [right, bottom] = at(times_s[1], Math.max(...heights));
      Object.assign(pen, { fillStyle: `${RED}30`, strokeStyle: RED, lineWidth: 1.2 });
      pen.fillRect(left, top - 4, right - left, bottom - top + 8);
      pen.strokeRect(left, top - 4, right - left, bottom - top + 8);
      const [x, y] = [right > RIGHT - 90 ? left - 88 : right + 3, (top + bottom) / 2];
      pen.fillStyle = "#ffffffdd";
      pen.fillRect(x, y - 7, 6.4 * label.length + 4, 14);
      write(pen, label, x + 2, y, { colour: RED, size: 11 });
    }
  });
  colourBar(pen, (share) => data.load_colours[Math.round(100 * share)], (share) => 100 * share, "Load, %");
}

// The scale is that of the square root, or one long queue would leave all others white.
function drawQueues(canvas, data, episode, line) {
  const people = (frame, platform) => frame.waiting[platform] + frame.hall[platform];
  let most = 16;
  for (const frame of data.episodes.flatMap((each) => each.frames)) {
    frame.waiting.forEach((_, platform) => most = Math.max(most, people(frame, platform)));
  }
  const colourOf = (share) => `hsl(212 75% ${100 - 84 * share}%)`;
  // Nobody waits where a run ends. The rows stand in the order of the diagram's.
  const sharesOf = ({ heights }) => heights.slice(1).map((_, stop) => {
    const share = (stop + 0.5) / (heights.length - 1);
    return heights[0] < heights[1] ? share : 1 - share;
  });
  const pen = linePanels(canvas, data, episode, line, sharesOf, (pen, _, direction, yOf) => {
    const shares = sharesOf(direction), tall = (yOf(1) - yOf(0)) / shares.length;
    shares.forEach((share, stop) => episode.frames.forEach((frame, k) => {
      const x = xOf(data, data.times_s[k]);
      pen.fillStyle = colourOf(Math.sqrt(people(frame, direction.platforms[stop]) / most));
      pen.fillRect(x, yOf(share) - tall / 2, xOf(data, data.times_s[1]) - LEFT + 0.5, tall + 0.5);
    }));
  });
  colourBar(pen, colourOf, (share) => Math.round(most * share ** 2).toLocaleString("en"), "People");
}
