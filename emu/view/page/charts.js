// Delivery, delay and overhead over the last minute, a bar for each second.
/** @import {Second} from "./types.js" */
import { find, make } from "./dom.js";
import { Pen } from "./pen.js";

const LEAST_BARS = 20;
/** The figure beside a chart's title covers this many seconds. */
const RECENT = 10;

/**
 * Each measure is a ratio of two counts.
 * @type {{title: string, unit: string, ink: string, least: number, ratio: (second: Second) => [number, number]}[]}
 */
const measures = [
  { title: "Delivered", unit: "%", ink: "reply", least: 100, ratio: (s) => [100 * s.delivered, s.sent] },
  { title: "Delay", unit: "ms", ink: "data", least: 1, ratio: (s) => [1000 * s.delay, s.delivered] },
  { title: "Routing overhead", unit: "frames/s", ink: "request", least: 5, ratio: (s) => [s.routing, 1] },
];

const charts = measures.map((measure) => {
  const [title, figure, canvas] = [make("span", measure.title), make("b"), make("canvas")];
  title.className = "muted";
  figure.title = `over the last ${RECENT} s`;
  find("charts").append(make("figure", make("figcaption", title, figure), canvas));
  return { ...measure, figure, canvas };
});

/** Rounds down, so that 100 % means every packet. @param {number} value */
const rounded = (value) => (value < 100 ? Math.floor(10 * value) / 10 : Math.floor(value)).toLocaleString("en");

/** @param {Second[]} seconds */
export function drawCharts(seconds) {
  const bars = Math.max(seconds.length, LEAST_BARS);
  for (const { unit, ink, least, ratio, figure, canvas } of charts) {
    const ratios = seconds.map(ratio);
    const [amount, count] = ratios.slice(-RECENT).reduce((sum, [a, b]) => [sum[0] + a, sum[1] + b], [0, 0]);
    figure.textContent = count > 0 ? `${rounded(amount / count)} ${unit}` : "–";

    const pen = new Pen(canvas);
    const top = Math.max(least, ...ratios.map(([a, b]) => (b > 0 ? a / b : 0)));
    const [ceiling, floor, pitch] = [14, pen.height - 1, pen.width / bars];
    pen.line([0, ceiling + 0.5], [pen.width, ceiling + 0.5]).stroke({ ink: "rule", width: 1, dash: [2, 3] });
    pen.line([0, floor + 0.5], [pen.width, floor + 0.5]).stroke({ ink: "link", width: 1 });
    pen.font(10, 400, "left").text(`${rounded(top)} ${unit}`, [0, 7], "muted");
    if (pen.width > 200) pen.font(10, 400, "right").text(`last ${bars} s`, [pen.width, 7], "muted");
    ratios.forEach(([a, b], i) => {
      const height = b > 0 ? ((floor - ceiling) * a) / b / top : 0;
      pen.box([(bars - ratios.length + i) * pitch, floor - height], 0.75 * pitch, height).fill(ink, 0.85);
    });
  }
}
