// Charts: of query time against the clock, and of a query's result.

import { clock, duration } from "./dom.js";

const HEIGHT = 200;
const MARGIN = { left: 56, right: 12, top: 18, bottom: 24 };

/** @type {(name: string, attributes: object, ...children: (Node | string)[]) => SVGElement} */
function shape(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

/** @type {(low: number, high: number, from: number, to: number) => (value: number) => number} */
const scale = (low, high, from, to) => (value) =>
  from + ((value - low) / (high - low)) * (to - from);

/**
 * On a logarithmic scale, with a mark at each tuning.
 * @param {{at: string, typical_us: number, queries: number}[]} timeline not empty
 * @param {{at: string}[]} tunings
 * @param {number} width
 * @returns {SVGElement}
 */
export function latencyChart(timeline, tunings, width) {
  const points = timeline.map((moment) => ({ ...moment, time: Date.parse(moment.at) + 500 }));
  const start = points[0].time - 500;
  const marks = tunings.map(({ at }) => Date.parse(at)).filter((time) => time >= start);
  const end = Math.max(points.at(-1).time + 500, ...marks);
  const powers = points.map((point) => Math.log10(point.typical_us));
  const lowest = Math.floor(Math.min(...powers));
  const highest = Math.max(Math.ceil(Math.max(...powers)), lowest + 1);
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = scale(start, end, MARGIN.left, right);
  const y = scale(lowest, highest, bottom, MARGIN.top);

  const [first, last] = [points[0], points.at(-1)].map((point) => duration(point.typical_us));
  const chart = shape("svg", {
    class: "chart",
    viewBox: `0 0 ${width} ${HEIGHT}`,
    role: "img",
    "aria-label": `Typical query time went from ${first} to ${last}`,
  });
  for (let power = lowest; power <= highest; power++) {
    const label = { x: MARGIN.left - 8, y: y(power) + 4, "text-anchor": "end" };
    chart.append(
      shape("line", { class: "grid", x1: MARGIN.left, x2: right, y1: y(power), y2: y(power) }),
      shape("text", label, duration(10 ** power)),
    );
  }
  for (const time of marks) {
    chart.append(
      shape("line", { class: "tuning", x1: x(time), x2: x(time), y1: MARGIN.top, y2: bottom }),
      shape("text", { x: x(time), y: MARGIN.top - 6, "text-anchor": "end" }, "tuned"),
    );
  }
  const places = points.map((point, i) => [x(point.time), y(powers[i])]);
  chart.append(
    shape("polyline", { points: places.join(" ") }),
    ...places.map(([cx, cy], i) => {
      const title = `${clock(points[i].at)}: ${duration(points[i].typical_us)}`;
      return shape("circle", { cx, cy, r: 2.5 }, shape("title", {}, title));
    }),
    shape("text", { x: MARGIN.left, y: HEIGHT - 4 }, clock(start)),
    shape("text", { x: right, y: HEIGHT - 4, "text-anchor": "end" }, clock(end)),
  );
  return chart;
}

/**
 * Bars, or a line if the labels are dates or numbers that ascend.
 * @param {[string, number][]} points at least two
 * @returns {SVGElement}
 */
export function valueChart(points) {
  const width = 640;
  const values = points.map(([, value]) => value);
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const bottom = HEIGHT - MARGIN.bottom;
  const x = scale(0, points.length, MARGIN.left, width - MARGIN.right);
  const y = scale(low, high === low ? 1 : high, bottom, MARGIN.top);
  const follows = (label, i) =>
    !i || label.localeCompare(points[i - 1][0], "en", { numeric: true }) > 0;
  const isLine = points.every(([label], i) => /^\d[\d\-:.T]*$/.test(label) && follows(label, i));
  const chart = shape("svg", {
    class: "chart",
    viewBox: `0 0 ${width} ${HEIGHT}`,
    role: "img",
    "aria-label": `A ${isLine ? "line" : "bar"} chart of the table below`,
  });
  for (const value of new Set([low, 0, high])) {
    const label = { x: MARGIN.left - 8, y: y(value) + 4, "text-anchor": "end" };
    chart.append(
      shape("line", { class: "grid", x1: x(0), x2: x(points.length), y1: y(value), y2: y(value) }),
      shape("text", label, value.toLocaleString("en", { notation: "compact" })),
    );
  }
  if (isLine) {
    chart.append(shape("polyline", { points: values.map((v, i) => [x(i + 0.5), y(v)]).join(" ") }));
  }
  const labelEvery = Math.ceil(points.length / 7);
  points.forEach(([label, value], i) => {
    const title = shape("title", {}, `${label}: ${value}`);
    const height = Math.abs(y(value) - y(0));
    const bar = { x: x(i + 0.1), y: Math.min(y(value), y(0)), width: x(0.8) - x(0), height };
    const dot = { cx: x(i + 0.5), cy: y(value), r: 3 };
    chart.append(isLine ? shape("circle", dot, title) : shape("rect", bar, title));
    const below = { x: x(i + 0.5), y: HEIGHT - 4, "text-anchor": "middle" };
    if (i % labelEvery === 0) chart.append(shape("text", below, label.slice(0, 12)));
  });
  return chart;
}
