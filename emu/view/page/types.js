// The server's JSON, as emu/internal/viewer/pagedata, its sibling editor and emu/view define it. Nodes are indexes, and times are seconds.

/** @typedef {[number, number]} Point */
/** @typedef {[number, number]} Pair */

/** @typedef {{name: string, label: string, address: string, channels: number[], gateway: boolean, battery: number, drawn?: Point}} Node */
/** @typedef {{name: string, points: Point[], loss_db: number | null}} Obstacle */
/** @typedef {{name: string, protocol: string, duration: number, warmUp: number, area: Point, fields?: [Point, Point][], obstacles?: Obstacle[], nodes: Node[], northUp?: boolean, pair: Pair, revision?: number, still?: string, outline?: Outline}} Stage */

/** @typedef {Record<string, string | undefined>} Fields */
/** @typedef {"obstacles" | "traffic" | "events"} List */
/** @typedef {{start: Point, path?: Point[], model?: string, range: string, fixed?: string}} WrittenNode */
/**
 * @typedef {{file: string, text: string, exists: boolean, unsaved: boolean, conflict?: string, canUndo: boolean, canRedo: boolean,
 *   notes?: string[], settings: Fields, defaults: Fields, protocols: string[], macs: string[],
 *   nodes: WrittenNode[], lists: Record<List, Fields[]>}} Outline
 */
/**
 * @typedef {"add-node" | "move-node" | "set-node" | "delete-node" | "set-path" | "move-waypoint" | "add-wall" | "move-wall"
 *   | "add-flow" | "set" | "remove" | "undo" | "redo" | "save" | "reload" | "keep" | "forget"} Verb
 */
/** @typedef {{verb: Verb, node?: string, key?: string, value?: string, index?: number, points?: Point[], loop?: boolean}} Edit */

/** @typedef {{epoch: number, flights: number, failures: number, misses: number}} Cursor */
/** @typedef {{from: number, to: number, kind: string, journey: number}} Flight */
/** @typedef {{node: number, peer: number, reason: string, final: boolean, journey: number}} Loss */
/** @typedef {{at: number, sent: number, delivered: number, delay: number, routing: number}} Second */
/** @typedef {{valid: boolean, lateness_p99_us: number, advice?: string[]}} Fidelity */
/** @typedef {{playing: boolean, speed: number, target: number, sending?: Pair, stepped?: Message[], steered: number}} Clock */

/**
 * @typedef {object} Picture
 * @property {number} now
 * @property {Cursor} cursor
 * @property {Point[]} places
 * @property {number[]} ranges
 * @property {Record<number, number[]>} [ownRanges]
 * @property {[from: number, to: number, bothWays: number][]} links
 * @property {number} linkCount
 * @property {Pair[]} [cuts]
 * @property {number[]} [off]
 * @property {number[]} [flat]
 * @property {number[]} [dead]
 * @property {Flight[]} flights
 * @property {number} frames
 * @property {Loss[]} losses
 * @property {number} lossCount
 * @property {Second[]} seconds
 * @property {Discovery[]} [discoveries]
 * @property {Fidelity} [fidelity]
 * @property {Clock} [clock]
 */

/** @typedef {{id: number, at: number, seeker: number, sought: number, requests: number, replies: number, answered: boolean}} Discovery */
/** @typedef {{name: string, value: string}} Field */
/** @typedef {{at: number, from: number, to: number, kind: string, size: number, heard?: number[], fields?: Field[]}} Message */

/** @typedef {{in_use: string[], complete: boolean, last_taken: string[], shortest: string[]}} Path */
/** @typedef {{destination: string, name?: string, next_hop: string, hops: number, path?: string[], sequence?: number}} Route */
/**
 * @typedef {{transmitted: number, received: number, forwarded: number, dropped: number,
 *   energy_j: number, battery_j: number | null, flat_s: number | null}} Figures
 */
/** @typedef {{queued: number, log: string[], routes?: Route[], signals?: [string, string][], output: string}} Inspection */

/** @typedef {{verb: "play" | "pause" | "step"} | {verb: "seek" | "speed", value: number} | {verb: "send", pair?: Pair}} Order */

/**
 * Each call's argument and answer.
 * @typedef {object} Calls
 * @property {[{}, Stage]} stage
 * @property {[Cursor | {}, Picture]} picture
 * @property {[Pair, Path]} path
 * @property {[number, Inspection]} inspect
 * @property {[{}, Figures[]]} nodes
 * @property {[number, Message[]]} messages
 * @property {[string[], {}]} act
 * @property {[Order, {}]} drive
 * @property {[Edit, {}]} edit
 */

export {};
