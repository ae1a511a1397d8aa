/** The service worker. It only shows a push, which has no content, and it stores nothing. */

interface WorkerEvent {
  waitUntil(work: Promise<unknown>): void;
}

/** The page's types and a worker's cannot be loaded together, so these are the few that it uses. */
interface WorkerScope {
  registration: ServiceWorkerRegistration;
  clients: {
    matchAll(options: { type: "window" }): Promise<{ focus(): Promise<unknown> }[]>;
    openWindow(url: string): Promise<unknown>;
  };
  addEventListener(name: "push", listener: (event: WorkerEvent) => void): void;
  addEventListener(
    name: "notificationclick",
    listener: (event: WorkerEvent & { notification: Notification }) => void,
  ): void;
}

const worker = self as unknown as WorkerScope;

worker.addEventListener("push", (event) => {
  const options = { body: "Something waits for you.", icon: "256x256.png", tag: "waiting" };
  event.waitUntil(worker.registration.showNotification("Chaperone", options));
});

worker.addEventListener("notificationclick", (event) => {
  event.notification.close();
  const open = async (): Promise<unknown> => {
    const [page] = await worker.clients.matchAll({ type: "window" });
    return page ? page.focus() : worker.clients.openWindow("./");
  };
  event.waitUntil(open());
});
