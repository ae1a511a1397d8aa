import { Refusal } from "./problems";

const PICTURE_BYTES = 32 * 1024 * 1024;

export function isText({ clipboardData }: ClipboardEvent): boolean {
  return Boolean(clipboardData?.getData("text/plain")) && clipboardData?.files.length === 0;
}

/** The picture that is being pasted, in base64. */
export async function pastedPicture(event: ClipboardEvent): Promise<string> {
  // WebKitGTK leaves pictures out of the event.
  const picture = event.clipboardData?.files[0] ?? (await fromClipboard());
  if (!picture || picture.size > PICTURE_BYTES) {
    throw new Refusal(
      "The clipboard has no text, and no picture of at most 32 MiB.",
      "Copy it again, or choose its file.",
    );
  }
  const reader = new FileReader();
  reader.readAsDataURL(picture);
  await new Promise((done) => (reader.onloadend = done));
  return typeof reader.result === "string" ? (reader.result.split(",")[1] ?? "") : "";
}

async function fromClipboard(): Promise<Blob | undefined> {
  const items = await navigator.clipboard.read().catch(() => []);
  return items.find(({ types }) => types.includes("image/png"))?.getType("image/png");
}
