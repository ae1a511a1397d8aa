// What the window says of how far each item has got, with a Chaperone at the other end.

import assert from "node:assert/strict";
import { Desktop } from "../support/desktop.js";
import { startHub, startProxy } from "../support/hub.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

story("an item is delivered only by its receipt, or else can be sent again", async (scope) => {
  const hub = await startHub(scope);
  const proxy = await startProxy(scope, hub);
  const ada = await Desktop.start(scope);
  await ada.keychain.start();
  const [terminal, bob] = await Promise.all([
    new Person(scope, "Ada", ada.env).join(proxy),
    new Person(scope, "Bob").join(hub),
  ]);
  await terminal.does("pair", (await bob.does("pair")).code);
  const { taskId: task } = await terminal.does("task", "new", "Bob", "Book the room");
  const marksAre = (...marks) => ada.sees(new RegExp(`^${marks.join("\\s+")}$`), ".mark");
  const shown = async () => (await terminal.run(["task", "show", task])).stdout;

  await ada.openApp();
  await ada.resize(800, 600);
  await ada.click("Book the room");
  await marksAre("Sent");
  await bob.does("sync");
  await marksAre("Delivered");
  assert.doesNotMatch(await ada.text(), /cannot be known/);

  // The hub loses a message that it has taken, and refuses the next copy.
  await ada.type("Message", "For Friday, please\n");
  await marksAre("Delivered", "Sent");
  proxy.intercept = ({ route }) =>
    route === `POST /tasks/${task}/messages`
      ? { status: 403, json: { error: "Over quota" } }
      : undefined;
  await hub.sql(`DELETE FROM messages WHERE task_id = '${task}'`);
  await terminal.does("sync");
  await ada.sees(/Not delivered\s+.*Over quota/, ".delivery");
  await ada.sees("Not delivered", "nav");
  await ada.look("not-delivered");
  assert.match(await shown(), /\[delivered\][^]*\[not delivered\][^]*Over quota[^]*task retry/);

  proxy.intercept = null;
  await ada.click("Send again");
  await until("the copy", async () => (await bob.reads(task)).includes("text: For Friday, please"));
  await marksAre("Delivered", "Delivered");
  await ada.loses("Not delivered");
  await ada.look("delivered");

  // A task that has been cancelled takes no copy.
  await ada.type("Message", "Never mind\n");
  await marksAre("Delivered", "Delivered", "Sent");
  await terminal.does("task", "status", task, "cancelled");
  await hub.sql(`DELETE FROM messages WHERE task_id = '${task}'`);
  await terminal.does("sync");
  await ada.sees(/Not delivered[^]*send it in a new one/, ".delivery");
  await ada.loses("Send again");
  await ada.look("not-delivered-ended");
  assert.match(await shown(), /Send what is not delivered in a new one/);
});
