// Pan and zoom: between metres and the map's pixels.
/** @import {Point} from "./types.js" */
import { findAs } from "./dom.js";
import { model, places, stage } from "./model.js";

export const canvas = findAs("map", HTMLCanvasElement);

/** `scale` is pixels for a metre. The view refits on a resize until the user has `steered` it. */
export const camera = { x: 0, y: 0, scale: 1, width: 0, height: 0, steered: false };

/** @returns {number} 1 if y grows down the screen, and -1 on a map of the Earth, which has north at the top */
const down = () => (stage.northUp ? -1 : 1);

/** @param {Point} by pixels @returns {Point} the same shift in metres */
export const inMetres = (by) => [by[0] / camera.scale, (by[1] * down()) / camera.scale];

/** @param {Point} at @returns {Point} */
export const toScreen = (at) => [
  (at[0] - camera.x) * camera.scale + camera.width / 2,
  (at[1] - camera.y) * down() * camera.scale + camera.height / 2,
];

/** @param {Point} at @returns {Point} */
export function toWorld(at) {
  const [x, y] = inMetres([at[0] - camera.width / 2, at[1] - camera.height / 2]);
  return [camera.x + x, camera.y + y];
}

/** @param {number} node */
export const spotOf = (node) => toScreen(places[node]);

export function fit() {
  const LEAST_SPAN = 1;
  const margin = Math.min(150, camera.width / 5, camera.height / 3.5);
  const outlines = [stage.area[0] > 0 ? [[0, 0], stage.area] : [], ...(stage.fields ?? []), ...(stage.obstacles ?? []).map((o) => o.points)];
  const paths = (stage.outline?.nodes ?? []).flatMap((node) => node.path ?? []);
  const drawn = [...places, ...outlines.flat(), ...paths];
  // With little or nothing drawn, there is room for a few hops.
  const [[x, y] = [0, 0]] = drawn;
  const reach = model.picture.ranges[0];
  const points = drawn.length === 0 ? [[0, 0], [4 * reach, 2 * reach]] : drawn.length === 1 ? [[x - reach, y - reach], [x + reach, y + reach]] : drawn;
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  });
  camera.x = (left + right) / 2;
  camera.y = (top + bottom) / 2;
  camera.scale = Math.min(
    (camera.width - margin) / Math.max(right - left, LEAST_SPAN),
    (camera.height - margin) / Math.max(bottom - top, LEAST_SPAN),
  );
  camera.steered = false;
}

/** @param {number} pixels @returns {number} the greatest of 1, 2, 5, 10, 20, ... metres that is no longer */
export function roundLength(pixels) {
  const most = pixels / camera.scale;
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * ([5, 2].find((step) => step * decade <= most) ?? 1);
}

/** @param {number} dx @param {number} dy in pixels */
export function pan(dx, dy) {
  const [x, y] = inMetres([dx, dy]);
  camera.x -= x;
  camera.y -= y;
  camera.steered = true;
}

/** @param {number} factor @param {Point} [around] the pixel that stays still */
export function zoom(factor, around = [camera.width / 2, camera.height / 2]) {
  const anchor = toWorld(around);
  camera.scale = Math.min(Math.max(camera.scale * factor, 1e-6), 1e3);
  const [x, y] = toScreen(anchor);
  pan(around[0] - x, around[1] - y);
}

export function resize() {
  camera.width = canvas.clientWidth;
  camera.height = canvas.clientHeight;
  if (!camera.steered) fit();
}
