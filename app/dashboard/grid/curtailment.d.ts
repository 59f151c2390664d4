// A curtailment, as the service takes it and gives it.

export type AppliesTo = "load" | "charging";
export type Order = { start?: string; end?: string; limit_kw: number; applies_to: AppliesTo };

export type Expected = {
  moved_kwh: number;
  shortfall_kwh: number;
  sessions_short: number;
  rebound_peak_kw: number | null;
  baseline_peak_kw: number;
  over_limit_kw: number;
};

export type Quarter = {
  start: string;
  limit_kw: number;
  baseline_kw: number | null;
  actual_kw: number;
  measured: boolean;
  kept: boolean;
};

type Terms = { name: string; start: string; end: string | null; limit_kw: number; applies_to: AppliesTo };

export type Curtailment = Terms & {
  feed: string | null;
  status: "scheduled" | "active" | "ended" | "withdrawn";
  ordered_at: string;
  expected: Expected;
  kept: boolean | null;
  quarters: Quarter[];
};

export type Preview = Terms & {
  expected: Expected;
  load: { start: string; step_minutes: number; before_kw: number[]; after_kw: number[] };
};
