import { app } from "./app.svelte";
import { call } from "./backend";
import type { PasteBox } from "./pasted.svelte";

/** Does what the box's content is for. A code is tried on `hub`, or on the default one. */
export async function usePasted(box: PasteBox, hub: string | null = null): Promise<void> {
  const [pasted, { allowHttp }] = [await box.read(), box];
  if (pasted.kind === "link") {
    await app.greet(await call("join", { link: box.text, allow_http: allowHttp, wait: false }));
  } else if (pasted.kind === "code") {
    await app.greet(await call("pair_on", { code: pasted.code, hub }));
  } else {
    await call("add_hub", { url: pasted.url, allow_http: allowHttp });
    [app.dialog, app.selection] = [null, { kind: "settings", id: "hubs" }];
  }
}
