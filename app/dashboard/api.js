// The public API, with the key of whoever signed in.

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const key = {
  get: () => sessionStorage.getItem("key"),
  set: (secret) => sessionStorage.setItem("key", secret),
  forget: () => sessionStorage.removeItem("key"),
};

// Puts names into a path as text: path`/areas/${name}/plan`.
export const path = (parts, ...names) => String.raw({ raw: parts }, ...names.map(encodeURIComponent));

export async function call(route, { method = "GET", json, file } = {}) {
  const headers = { Authorization: `Bearer ${key.get()}` };
  if (json) headers["Content-Type"] = "application/json";
  if (file) headers["Content-Type"] = /\.json$/i.test(file.name) ? "application/json" : "text/csv";
  let response;
  try {
    response = await fetch(`v1${route}`, { method, headers, body: json ? JSON.stringify(json) : file });
  } catch {
    throw new Refusal(0, "The service is not answering. Check that it runs; this page keeps trying.");
  }
  const body = await response.json().catch(() => null);
  if (!response.ok) throw new Refusal(response.status, body?.detail ?? `The service answered ${response.status}.`);
  return body;
}

export async function everyItem(route, query = {}) {
  const items = [];
  for (let cursor = ""; cursor !== null;) {
    const page = await call(`${route}?${new URLSearchParams({ limit: 1000, ...query, cursor })}`);
    items.push(...page.items);
    cursor = page.next_cursor;
  }
  return items;
}

const PATIENCE_S = 90; // for a worker to take a job

// Starts a job, and gives its result.
export async function work(route, json) {
  let job = await call(route, { method: "POST", json });
  while (job.status !== "succeeded") {
    if (job.status === "failed") throw new Refusal(0, `The job failed: ${job.error}`);
    job = await call(`/jobs/${job.id}?wait=${PATIENCE_S}`);
    if (job.status === "queued") throw new Refusal(0, "No worker has taken the job yet. Check that one is running.");
  }
  return job.result;
}
