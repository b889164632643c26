// The controls of virtual time.
/** @import {Clock} from "./types.js" */
import { change, settled } from "./api.js";
import { describeMessage, unfollow } from "./discovery.js";
import { fill, find, findAs, say } from "./dom.js";
import { model, onStage, stage } from "./model.js";

const scrub = findAs("scrub", HTMLInputElement);
const speed = findAs("speed", HTMLSelectElement);
/** The slider is the user's until then. */
let scrubbedUntil = 0;

export function listenToTransport() {
  onStage(() => {
    find("transport").hidden = !model.picture.clock;
    scrub.max = String(stage.duration);
    find("transport").inert = Boolean(stage.still);
  });
  find("play").onclick = () => {
    unfollow();
    change("drive", { verb: model.picture.clock?.playing ? "pause" : "play" });
  };
  find("step").onclick = () => {
    unfollow();
    change("drive", { verb: "step" });
  };
  scrub.oninput = () => {
    unfollow();
    scrubbedUntil = performance.now() + 500;
    change("drive", { verb: "seek", value: scrub.valueAsNumber }, "seek");
  };
  speed.onchange = () => change("drive", { verb: "speed", value: Number(speed.value) });
}

/** @param {Clock} clock */
export function showTransport({ playing, speed: factor, target, stepped = [] }) {
  say("play", playing ? "Pause" : "Play");
  if (settled() && performance.now() > scrubbedUntil) scrub.valueAsNumber = target;
  if (document.activeElement !== speed) speed.value = String(factor);
  find("stepped").hidden = stepped.length === 0;
  fill("frames", stepped.map(describeMessage));
}
