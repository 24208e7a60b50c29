// Query time against the clock, on a logarithmic scale, with a mark at each tuning.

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
