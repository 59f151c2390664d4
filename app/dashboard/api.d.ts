// The types of what checked scripts use from api.js.

export const key: { get(): string | null };
export function path(parts: TemplateStringsArray, ...names: string[]): string;
export function call<Answer>(route: string, options?: { method?: string; json?: object; file?: File }): Promise<Answer>;
export function everyItem<Item>(route: string, query?: Record<string, string | number>): Promise<Item[]>;
