// The types of what checked scripts use from dom.js.

type Child = Node | string | false | null | undefined;
type Children = (Child | Child[])[];

export function el(tag: string, attributes?: Record<string, unknown>, ...children: Children): HTMLElement;
export function show(node: HTMLElement, ...children: Children): void;
export function muted(...text: Children): HTMLElement;
export function card(title: string, ...children: Children): HTMLElement;
