// The bytes of files: how they reach the store, and how they leave it.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { after } from "node:test";
import { startHub } from "../support/hub.js";
import { pairWithTask } from "../support/peer.js";
import { Scope, story, until } from "../support/process.js";
import { startS3 } from "../support/servers.js";
import { inFolder } from "../support/storage.js";

const MIB = 1024 * 1024;

const shared = new Scope();
after(() => shared.close());
let s3;

/** A provider with no `POST /?delete`. `refuse(request)` can give a status for other requests. */
async function startProvider(scope) {
  const bucket = await (await (s3 ??= startS3(shared))).bucket();
  const provider = { refuse: () => {} };
  const server = createServer((incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const status = method === "POST" ? 404 : provider.refuse(incoming);
    if (status) return outgoing.writeHead(status).end();
    const onward = request(bucket.env.AWS_ENDPOINT_URL + url, { method, headers }, (reply) =>
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close().closeAllConnections());
  const folder = inFolder(scope.folder());
  provider.storage = {
    ...folder,
    args: [...folder.args, "--blobs", bucket.url],
    env: { ...bucket.env, AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}` },
    blobs: bucket.list,
  };
  return provider;
}

/** Returns a way to send a JSON upload as the given text, with `fields` before the usual ones. */
function uploader({ alice, task }) {
  const { keys, senderSignature } = alice.seal(task, {});
  const usual = { filename: "a", mimeType: "b", encryptedKeys: keys, senderSignature };
  const rest = JSON.stringify(usual).slice(1);
  return (fields) => alice.ask(`POST /tasks/${task}/files/json`, `{${fields},${rest}`);
}

/** Uploads a file. Gives the bytes that the hub wrote, and the memory that it took. */
async function costOfUpload(pair, size) {
  const read = (file, field) => {
    const text = readFileSync(`/proc/${pair.hub.process.pid}/${file}`, "utf8");
    return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(text)[1]);
  };
  const [file, upload] = [randomBytes(size), uploader(pair)];
  const [written, peak] = [read("io", "wchar"), read("status", "VmHWM")];
  const { status, body } = await upload(`"base64Content":"${file.toString("base64")}"`);
  assert.equal(status, 201, body.error);
  const cost = {
    copies: (read("io", "wchar") - written) / file.length,
    memory: (read("status", "VmHWM") - peak) * 1024,
  };
  assert.ok(file.equals(await pair.bob.ok(`GET /files/${body.fileId}`)));
  return cost;
}

story("a blob leaves S3 by DELETE, and is remembered until it has left", async (scope) => {
  const provider = await startProvider(scope);
  const { hub, alice, task } = await pairWithTask(await startHub(scope, provider));
  const loose = async () => (await hub.sql("SELECT blob FROM loose_blobs")).map((it) => it.blob);
  const uploadAndDelete = async () => {
    const { fileId } = await alice.upload(task, "name", "bytes");
    await alice.ok(`DELETE /files/${fileId}`);
  };
  await uploadAndDelete();
  assert.deepEqual([await hub.blobs(), await loose()], [[], []]);

  for (const refuse of [
    ({ method }) => method === "DELETE" && 403,
    ({ method }) => method === "DELETE" && 404,
    // As when the bucket is missing.
    ({ method }) => method !== "PUT" && 404,
  ]) {
    provider.refuse = refuse;
    await uploadAndDelete();
  }
  const kept = (await hub.blobs()).sort();
  assert.deepEqual([kept.length, (await loose()).sort()], [3, kept]);
  await until("the log", () => /removing deleted files failed/.test(hub.log()));

  // One stays stuck. The others were never stored, and this provider says so with a 404.
  const absent = Array.from({ length: 20 }, (_, index) => `('absent${index}', 0)`);
  await hub.sql(`INSERT INTO loose_blobs VALUES ${absent}`);
  provider.refuse = ({ method, url }) =>
    method === "DELETE" && (url.endsWith(kept[0]) ? 403 : url.includes("absent") && 404);
  await hub.restart();
  await until("the sweep", () => /clearing away old data failed/.test(hub.log()));
  assert.deepEqual([await hub.blobs(), await loose()], [[kept[0]], [kept[0]]]);

  // More than a page of blobs that are stuck does not hide those after them.
  const stuck = Array.from({ length: 501 }, (_, index) => `('0stuck${index}', 0)`);
  await hub.sql(`INSERT INTO loose_blobs VALUES ${stuck}`);
  provider.refuse = ({ url }) => url.includes("stuck") && 403;
  await hub.restart();
  await until("the sweep past them", async () => (await hub.blobs()).length === 0);
  await hub.sql("DELETE FROM loose_blobs WHERE blob LIKE '0stuck%' AND blob != '0stuck0'");

  provider.refuse = () => {};
  await hub.restart();
  await until("the next sweep", async () => (await loose()).length === 0);
  assert.deepEqual(await hub.blobs(), []);
});

story("a JSON upload is written to the disk once, and is not held in memory", async (scope) => {
  const { copies, memory } = await costOfUpload(
    await pairWithTask(await startHub(scope)),
    50 * MIB,
  );
  assert.equal(Math.round(copies), 1);
  assert.ok(memory < 16 * MIB, `it took ${memory} bytes`);
});

story("a JSON upload on its way to S3 is spooled once", async (scope) => {
  const hub = await startHub(scope, await startProvider(scope));
  const { copies } = await costOfUpload(await pairWithTask(hub), 4 * MIB);
  // The count includes the request to S3, if that is sent with `writev`.
  assert.ok(copies > 0.9 && copies < 2.1, `it wrote ${copies} copies`);
});

story(
  "a JSON upload may use any of JSON's spellings, and a bad one leaves nothing",
  async (scope) => {
    const pair = await pairWithTask(await startHub(scope));
    const upload = uploader(pair);
    const large = "AAAA".repeat(MIB);
    for (const [status, cause, fields] of [
      [400, /not base64/, `"base64Content":"*${large}"`],
      [400, /not base64/, `"base64Content":"${large}A"`],
      [400, /not base64/, `"base64Content":"aGk=${large}"`],
      [400, /duplicate/, `"base64Content":"AAAA","base64Content":"aGk="`],
      [400, /base64Content/, `"base64Content":7`],
      [400, /missing/, `"other":{"base64Content":"aGk="}`],
      [413, /64.0 KiB/, `"base64Content":"aGk=","other":"${large}"`],
      [413, /50.0 MiB/, `"base64Content":"${Buffer.alloc(50 * MIB + 1).toString("base64")}"`],
    ]) {
      const reply = await upload(fields);
      assert.equal(reply.status, status, fields.slice(0, 50));
      assert.match(reply.body.error, cause);
    }
    assert.deepEqual(await pair.hub.blobs(), []);

    const decoys = String.raw`"x":[{"base64Content":"AAAA"}],"y":"\"base64Content\":\\"`;
    const escaped = String.raw`"base64\u0043ontent" : "\/\u002B8A\/w\u003d="`;
    const { body } = await upload(`${decoys},${escaped}`);
    assert.equal((await pair.bob.ok(`GET /files/${body.fileId}`)).toString("base64"), "/+8A/w==");
  },
);
