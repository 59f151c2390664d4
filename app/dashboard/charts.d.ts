// The types of what checked scripts use from charts.js.

import type { Clock } from "./format.js";

declare global {
  const Plotly: { purge(chart: Element): void };
}

type Look = { name: string; tone: string; dash?: string };
export type Line = Look & { values: (number | null)[]; fill?: string; edges?: number[] };
type Shares = { lines: (Look & { counts: number[]; shares: number[] })[]; counted: string; unit: string };
type Steps = { edges: number[]; clock: Clock; lines: Line[]; unit: string; now?: number };

export function chartBox(label: string, low?: boolean): HTMLElement;
export function edgesOf(start: string, stepMinutes: number, steps: number): number[];
export function drawShares(box: HTMLElement, shares: Shares): Promise<unknown>;
export function drawSteps(box: HTMLElement, steps: Steps): Promise<unknown>;
