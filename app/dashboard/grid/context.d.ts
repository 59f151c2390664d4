// What the grid operator's views are given.

import type { Clock } from "../format.js";

export type Context = { area: string; clock: Clock; timezone: string; mayOperate: boolean };
export type State = { parent: string | null; plan: { made_at: string } | null };
