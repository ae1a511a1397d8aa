// An OpenAI-compatible endpoint on loopback that answers from a script. No model is behind it.

import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

const completion = (message, usage) => ({
  json: { choices: [{ message: { role: "assistant", ...message } }], usage },
});

export const answer = (content, usage) => completion({ content }, usage);

/** Each of `uses` is a tool's name and its arguments. */
export function calls(...uses) {
  const call = ([name, args], number) => ({
    id: `call_${number}`,
    type: "function",
    function: { name, arguments: typeof args === "string" ? args : JSON.stringify(args) },
  });
  return completion({ content: null, tool_calls: uses.map(call) });
}

/** `script` holds the next replies: `{status, headers, json}`, "hang", or a function of the request. */
export async function startProvider(scope) {
  const provider = { script: [], requests: [] };
  const server = createServer(async (incoming, outgoing) => {
    const { url, headers } = incoming;
    const request = { url, key: headers.authorization, at: Date.now(), ...(await json(incoming)) };
    provider.requests.push(request);
    const next = provider.script.shift() ?? {
      status: 400,
      json: { error: "The script has ended" },
    };
    const reply = typeof next === "function" ? await next(request) : next;
    if (reply !== "hang")
      outgoing.writeHead(reply.status ?? 200, reply.headers).end(JSON.stringify(reply.json));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close().closeAllConnections());
  return Object.assign(provider, { url: `http://127.0.0.1:${server.address().port}/v1` });
}
