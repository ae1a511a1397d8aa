// An OpenAI-compatible endpoint on loopback that answers from a script. No model is behind it.

import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { startHub, startProxy } from "./hub.js";
import { Person } from "./person.js";
import { until } from "./process.js";

const completion = (message, usage) => ({
  json: { choices: [{ message: { role: "assistant", ...message } }], usage },
});

export const answer = (content, usage) => completion({ content }, usage);

/** An answer as server-sent events. A piece that is a promise is waited for. */
export const streams = (...pieces) => ({
  async stream(outgoing) {
    outgoing.writeHead(200, { "content-type": "text/event-stream" });
    for (const piece of pieces) {
      if (typeof piece !== "string") await piece;
      else
        outgoing.write(`data: ${JSON.stringify({ choices: [{ delta: { content: piece } }] })}\n\n`);
    }
    outgoing.end("data: [DONE]\n\n");
  },
});

/** Each of `uses` is a tool's name and its arguments. */
export function calls(...uses) {
  const call = ([name, args], number) => ({
    id: `call_${number}`,
    type: "function",
    function: { name, arguments: typeof args === "string" ? args : JSON.stringify(args) },
  });
  return completion({ content: null, tool_calls: uses.map(call) });
}

/**
 * `script` holds the next replies: `{status, headers, json}`, "hang", or a function of the request.
 * `otherwise` is the reply once that has ended. `other(path, body)` answers what is not a request for a completion.
 */
export async function startProvider(scope) {
  const provider = { script: [], requests: [], other: () => ({ status: 404 }) };
  provider.otherwise = { status: 400, json: { error: "The script has ended" } };
  const server = createServer(async (incoming, outgoing) => {
    const { url, headers } = incoming;
    const body = await json(incoming).catch(() => undefined);
    const send = (reply) =>
      outgoing.writeHead(reply.status ?? 200, reply.headers).end(JSON.stringify(reply.json));
    if (!url.endsWith("/chat/completions")) return send(await provider.other(url, body));
    const request = { url, key: headers.authorization, at: Date.now(), ...body };
    provider.requests.push(request);
    const next = provider.script.shift() ?? provider.otherwise;
    const reply = typeof next === "function" ? await next(request) : next;
    if (reply.stream) await reply.stream(outgoing);
    else if (reply !== "hang") send(reply);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close().closeAllConnections());
  return Object.assign(provider, { url: `http://127.0.0.1:${server.address().port}/v1` });
}

export const KEY = "provider-key-for-tests";

/** Ada's daemon answers Eve, whom she has verified, under `policy`. */
export async function bridged(scope, policy, ...flags) {
  const [hub, provider] = [
    await startProxy(scope, await startHub(scope)),
    await startProvider(scope),
  ];
  const ada = await new Person(scope, "Ada").join(hub);
  const eve = await ada.meet(hub, "Eve");
  await ada.does("verify", "Eve", eve.fingerprint);
  await ada.does("ai", "policy", "Eve", policy);
  const key = ["--key-file", ada.file("key", `OPENROUTER_API_KEY="${KEY}"\r\n`)];
  await ada.does("bridge", "setup", "--url", provider.url, "--model", "scripted", ...key, ...flags);
  const becomes = (task, status) => until(status, async () => (await eve.status(task)) === status);
  return { hub, provider, ada, eve, becomes };
}
