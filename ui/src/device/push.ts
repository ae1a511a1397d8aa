/** Asking the browser's push service to carry the computer's notice that something waits. */

import { Refusal } from "../lib/problems";
import { fromHex } from "./bytes";
import { session } from "./session.svelte";

export async function setPush(on: boolean, key: string): Promise<void> {
  await session.call({ call: "setPush", endpoint: on ? await subscribe(key) : null });
  if (!on) await unsubscribe();
}

async function subscribe(key: string): Promise<string> {
  if (!("PushManager" in window)) {
    throw new Refusal(
      "This browser has no notifications here.",
      "On an iPhone, add the page to the home screen first.",
    );
  }
  if ((await Notification.requestPermission()) !== "granted") {
    throw new Refusal(
      "Notifications are not allowed for this page.",
      "Allow them in the browser's settings.",
    );
  }
  // One from an earlier link is bound to another key.
  await unsubscribe();
  await navigator.serviceWorker.register("worker.js");
  const { pushManager } = await navigator.serviceWorker.ready;
  const options = { userVisibleOnly: true, applicationServerKey: fromHex(key) };
  const subscription = await pushManager.subscribe(options).catch(() => {
    throw new Refusal("This browser's push service does not answer.", "Try again later.");
  });
  return subscription.endpoint;
}

async function unsubscribe(): Promise<void> {
  const registration = await navigator.serviceWorker.getRegistration();
  await (await registration?.pushManager.getSubscription())?.unsubscribe();
}
