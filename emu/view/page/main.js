// The viewer's page. It asks the server for pictures, and draws between them.
import { call, poll, Stale } from "./api.js";
import { canvas, resize } from "./camera.js";
import { drawCharts } from "./charts.js";
import { listenToDiscoveries, showDiscoveries } from "./discovery.js";
import { listenToEditor, showSteered } from "./editor.js";
import { listenToShading, refreshFigures } from "./figures.js";
import { clearFlights, inFlight, launch } from "./flights.js";
import { listenToInspector, refreshInspector, showLinks } from "./inspector.js";
import { drawLegend } from "./legend.js";
import { drawMap } from "./map.js";
import { advanceGlide, beginGlide, model, onStage, refreshStage } from "./model.js";
import { darkMode } from "./pen.js";
import { listenToRoute, refreshRoute, showSending } from "./route.js";
import { showStatus, showTitle } from "./status.js";
import { listenToMap } from "./steer.js";
import { listenToTransport, showTransport } from "./transport.js";

const PICTURE_MS = 100;
const ROUTE_MS = 250;
const PANEL_MS = 500;

/** Whether the map needs drawing although nothing on it moves. */
let stale = true;

async function refreshPicture() {
  const previous = model.picture;
  const picture = await call("picture", previous.cursor).catch((error) => (error instanceof Stale ? refreshStage() : Promise.reject(error)));
  if (!picture) return;
  const jumped = picture.cursor.epoch !== previous.cursor.epoch;
  model.picture = picture;
  beginGlide(performance.now(), jumped);
  if (jumped) clearFlights();
  if (!model.following) launch(picture, performance.now());
  if (picture.clock) showTransport(picture.clock);
  showStatus(picture);
  showSending();
  showLinks();
  showSteered();
  stale = true;
}

async function refreshPanels() {
  drawCharts(model.picture.seconds);
  showDiscoveries();
  await Promise.all([refreshInspector(), refreshFigures()]);
}

function animate() {
  const now = performance.now();
  if (advanceGlide(now) || inFlight() || stale) drawMap(now);
  stale = false;
  requestAnimationFrame(animate);
}

onStage(() => {
  showTitle();
  clearFlights();
  drawLegend();
  stale = true;
});
listenToMap();
listenToRoute();
listenToInspector();
listenToShading(() => (stale = true));
listenToDiscoveries();
listenToTransport();
listenToEditor();
darkMode.addEventListener("change", drawLegend);
for (const input of ["pointermove", "click", "wheel", "keydown", "change", "focusin"]) addEventListener(input, () => (stale = true));
resize();
new ResizeObserver(() => {
  resize();
  stale = true;
}).observe(canvas);

poll(PICTURE_MS, refreshPicture);
poll(ROUTE_MS, refreshRoute);
poll(PANEL_MS, refreshPanels);
animate();
