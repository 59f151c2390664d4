// The types of what checked scripts use from charts.js.

import type { Clock } from "./format.js";

export type Line = { name: string; values: (number | null)[]; tone: string; fill?: string; dash?: string };
type Steps = { edges: number[]; clock: Clock; lines: Line[]; unit: string; now?: number };

export function chartBox(label: string, low?: boolean): HTMLElement;
export function edgesOf(start: string, stepMinutes: number, steps: number): number[];
export function drawSteps(box: HTMLElement, steps: Steps): Promise<unknown>;
