// The types of what checked scripts use from dom.js.

type Child = Node | string | false | null | undefined;
type Children = (Child | Child[])[];

export function el(tag: string, attributes?: Record<string, unknown>, ...children: Children): HTMLElement;
export function show(node: HTMLElement, ...children: Children): void;
export function muted(...text: Children): HTMLElement;
export function card(title: string, ...children: Children): HTMLElement;
export function table(headings: string[], rows: (string | number)[][]): HTMLElement;
export function problem(error: Error): HTMLElement;
export function busy(button: HTMLElement, label: string, work: () => Promise<unknown>): Promise<void>;
export const OPERATORS_ONLY: string;
