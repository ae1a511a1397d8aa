// What `scripts/try-device` runs once the programs are built. Ctrl+C ends it, and deletes all that it made.

import { join } from "node:path";
import { createInterface } from "node:readline/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { startHub } from "../tests/support/hub.js";
import { Person } from "../tests/support/person.js";
import { ROOT, Scope } from "../tests/support/process.js";
import { answer, calls, startProvider, streams } from "../tests/support/provider.js";

const FIGURES = "quarter,revenue\nQ2,38000\nQ3,41500\n";
const scope = new Scope();
let isEnding = false;

/** @param {number} status */
async function end(status) {
  isEnding = true;
  await scope.close();
  process.exit(status);
}

/**
 * It drafts a message if it is asked to, and otherwise says what it is.
 * @param {{ messages: { role: string, content: string }[] }} request
 * @param {string} task
 */
function scriptedReply({ messages }, task) {
  const { role, content } = messages.at(-1);
  if (role === "tool") return answer("My draft waits for your approval.");
  if (/file/i.test(content)) {
    const file = { filename: "figures.csv", mime_type: "text/csv", base64_content: btoa(FIGURES) };
    return calls(["upload_file", { task_id: task, ...file }]);
  }
  if (/draft|reply/i.test(content)) {
    return calls(["reply", { task_id: task, message: "Revenue grew by 9% in Q3." }]);
  }
  const words = "I am a scripted model. Ask me to **draft a reply**, or to **send the file**.";
  return streams(...words.split(/(?= )/).flatMap((word, place) => [sleep(80 * place), word]));
}

/** @param {Person} you */
async function linkDevice(you) {
  const { id, link } = await you.does("devices", "link");
  console.log(`Open this in a browser on this computer, within ten minutes:\n\n${link}\n`);
  let device;
  while (!(device = (await you.does("devices")).find((it) => it.id === id))) await sleep(500);
  const digits = device.fingerprint.match(/.{4}/g).join(" ");
  const terminal = createInterface({
    input: process.stdin,
    output: process.stdout,
    terminal: false,
  });
  const reply = await terminal.question(`Does the browser show ${digits}? [y/N] `);
  terminal.close();
  if (/^\s*y/i.test(reply)) return you.does("devices", "approve", id, digits);
  await you.does("devices", "revoke", id);
  return linkDevice(you);
}

async function main() {
  const hub = await startHub(scope, { flags: ["--device-page", join(ROOT, "ui/device/dist")] });
  const people = ["You", "Demo client"].map((name) => new Person(scope, name).join(hub));
  const [you, client] = await Promise.all(people);
  await client.does("pair", (await you.does("pair")).code);
  await you.does("verify", client.name, client.fingerprint);
  const { taskId } = await client.does("task", "new", "You", "The figures for Q3");
  await client.does("send", taskId, "Could you send me this quarter's figures?");

  const provider = await startProvider(scope);
  provider.otherwise = (request) => scriptedReply(request, taskId);
  await you.does("sync");
  await you.does("bridge", "setup", "--url", provider.url, "--model", "scripted");
  await you.does("bridge", "off");
  await you.daemon();
  await you.does("ask", "--wait", "Send the client the file with the figures.");
  await linkDevice(you);

  console.log("It is linked, and a file waits for your approval there. Ctrl+C ends this.");
  for (let shown = 1; ; await sleep(1000)) {
    const { messages } = await client.does("task", "show", taskId);
    for (const { body } of messages.slice(shown))
      console.log(`The client has received: ${JSON.stringify(body).slice(1, -1)}`);
    shown = messages.length;
  }
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => end(0));
await main().catch((error) => {
  if (isEnding) return;
  console.error(error.message);
  return end(1);
});
