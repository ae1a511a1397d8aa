// A model for real AI tools, in the three APIs that they speak. It makes the calls that a test
// gives it, one at a time, and records the results just as the tool hands them over.

import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

const event = (data) =>
  `${data.type ? `event: ${data.type}\n` : ""}data: ${JSON.stringify(data)}\n\n`;
const textOf = (output) =>
  typeof output === "string" ? output : output.map((part) => part.text).join("\n");

/** For each: the tools on offer, the results so far, and the events for a call or a last word. */
const APIS = {
  responses: {
    tools: ({ tools = [] }) =>
      tools.flatMap((it) => it.tools?.map(({ name }) => ({ name, namespace: it.name })) ?? [it]),
    results: ({ input }) =>
      input.filter((it) => it.type === "function_call_output").map((it) => textOf(it.output)),
    events(tool, args, id) {
      const { name, namespace } = tool ?? {};
      const item = tool
        ? { type: "function_call", call_id: id, name, namespace, arguments: JSON.stringify(args) }
        : { type: "message", role: "assistant", content: [{ type: "output_text", text: "Done" }] };
      return [
        { type: "response.created", response: { id } },
        { type: "response.output_item.done", item },
        { type: "response.completed", response: { id } },
      ];
    },
  },
  GenerateContent: {
    tools: ({ tools = [] }) => tools.flatMap((it) => it.functionDeclarations ?? []),
    results: ({ contents }) =>
      contents
        .flatMap((it) => it.parts)
        .flatMap(({ functionResponse: it }) =>
          it ? [it.response.output ?? it.response.error] : [],
        ),
    events(tool, args) {
      const parts = [tool ? { functionCall: { name: tool.name, args } } : { text: "Done" }];
      return [{ candidates: [{ content: { role: "model", parts }, finishReason: "STOP" }] }];
    },
  },
  completions: {
    tools: ({ tools = [] }) => tools.map((it) => it.function),
    results: ({ messages }) =>
      messages.filter((it) => it.role === "tool").map((it) => textOf(it.content)),
    events(tool, args, id) {
      const call = { name: tool?.name, arguments: JSON.stringify(args) };
      const delta = tool
        ? { tool_calls: [{ index: 0, id, type: "function", function: call }] }
        : { content: "Done" };
      const finish_reason = tool ? "tool_calls" : "stop";
      return [
        { id, choices: [{ index: 0, delta: { role: "assistant", ...delta }, finish_reason }] },
      ];
    },
  },
};

/** `model.script` is a generator. It yields a tool's name and arguments, and gets the result. */
export async function startScriptedModel(scope) {
  const model = { script: null, offered: [], failure: null };
  let calls = 0;
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const api = APIS[Object.keys(APIS).find((name) => request.url.includes(name))];
    if (!api) return response.writeHead(404).end();
    const asked = JSON.parse(body);
    const tools = api.tools(asked);
    let [tool, args] = [];
    // A request with no tools is for something else, such as a title.
    if (tools.length > 0) {
      model.offered = tools.map((it) => it.name ?? "");
      try {
        const { value, done } = model.script.next(api.results(asked).at(-1));
        if (!done) {
          [tool, args] = [tools.find((it) => it.name?.endsWith(value[0])), value[1] ?? {}];
          if (!tool) throw new Error(`${value[0]} is not among ${model.offered}`);
        }
      } catch (error) {
        model.failure ??= error;
      }
    }
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.end(api.events(tool, args, `call_${++calls}`).map(event).join(""));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close().closeAllConnections());
  return Object.assign(model, { url: `http://127.0.0.1:${server.address().port}` });
}
