// Calls the node. The token stays in this tab, and goes only in a header.

import { toast } from "../ui/states.js";

/** @import { MeshEvent, Routes } from "./types.js" */
/** @typedef {Record<string, string | number | boolean | string[] | undefined>} Query */

export const session = {
  get token() { return sessionStorage.getItem("token") ?? ""; },
  set token(value) { sessionStorage.setItem("token", value); },
  me: { company: "", user: "", role: "" },
};

/** @param {Query} query */
export function search(query) {
  return new URLSearchParams(Object.entries(query).flatMap(([name, value]) =>
    [value].flat().filter((one) => one !== undefined && one !== "" && one !== false).map((one) => [name, String(one)])));
}

/**
 * @param {string} route
 * @param {object} [fields]
 * @param {Record<string, string>} [headers]
 */
async function send(route, fields = {}, headers = {}) {
  const [method, path] = route.split(" ");
  const inQuery = method === "GET" || method === "DELETE";
  const response = await fetch(`api/v1${path}?${inQuery ? search(/** @type {Query} */ (fields)) : ""}`, {
    method, headers: { Authorization: `Bearer ${session.token}`, ...headers }, body: inQuery ? null : JSON.stringify(fields),
  });
  if (!response.ok) {
    const problem = await response.json();
    throw Object.assign(new Error(problem.detail), { kind: problem.kind });
  }
  if (!inQuery) warn(response.headers.get("Stepmesh-Warning"));
  return response;
}

/** @param {string | null} header */
function warn(header) {
  for (const text of header?.split(", ") ?? []) toast(new URLSearchParams(`w=${text.replace(/[+&]/g, encodeURIComponent)}`).get("w"), "warn");
}

/**
 * @template {keyof Routes} Route
 * @param {Route} route
 * @param {object} [fields]
 * @returns {Promise<Routes[Route]>}
 */
export async function api(route, fields) {
  return (await send(route, fields)).json();
}

/**
 * @param {string} path
 * @param {Query} query
 */
export async function file(path, query) {
  return (await send(`GET ${path}`, query)).blob();
}

/**
 * @param {string} path
 * @param {Query} query
 * @param {string} name
 */
export async function save(path, query, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await file(path, query)), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/**
 * Imports a file. Only XMLHttpRequest tells how far an upload has come.
 * @param {File} chosen
 * @param {(fraction: number) => void} progress
 * @returns {Promise<{ model: string, version: number, unchanged?: boolean, warnings: { line: number, message: string }[] }>}
 */
export function upload(chosen, progress) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    request.open("POST", `api/v1/models?${search({ file: chosen.name })}`);
    request.setRequestHeader("Authorization", `Bearer ${session.token}`);
    request.upload.onprogress = (event) => progress(event.loaded / event.total);
    request.onerror = () => reject(new Error("The node does not answer."));
    request.onload = () => {
      warn(request.getResponseHeader("Stepmesh-Warning"));
      if (request.status === 200) resolve(request.response);
      else reject(new Error(request.response?.detail));
    };
    request.send(chosen);
  });
}

/**
 * Passes on each event after a cursor, and resumes after a break.
 * @param {string} cursor
 * @param {(event: MeshEvent) => void} receive
 */
export async function follow(cursor, receive) {
  for (;;) {
    try {
      const { body } = await send("GET /events/stream", {}, { "Last-Event-ID": cursor });
      const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
      for (let rest = "", id = cursor, chunk; (chunk = await reader?.read()) && !chunk.done;) {
        const lines = (rest + chunk.value).split("\n");
        rest = lines.pop() ?? "";
        for (const line of lines) {
          if (line.startsWith("id: ")) id = line.slice(4);
          if (line.startsWith("data: ")) receive(JSON.parse(line.slice(6)));
          if (line === "") cursor = id;
        }
      }
    } catch (error) {
      if (error instanceof Error && "kind" in error) return toast(`Live updates have stopped: ${error.message}`, "bad");
    }
    await new Promise((resume) => setTimeout(resume, 2000));
  }
}
