// The types of what checked scripts use from format.js.

export type Clock = Record<"time" | "day" | "full", (moment: string | number) => string>;

export function number(value: number | null | undefined, digits?: number): string;
export function percent(share: number, digits?: number): string;
export function energy(kwh: number): string;
export function power(kw: number): string;
export function cars(count: number): string;
