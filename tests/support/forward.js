// Runs inside a network namespace, and passes a Unix socket's connections on to a port there.

import { connect, createServer } from "node:net";
import { pipeline } from "node:stream";

const [path, port] = process.argv.slice(2);
createServer((client) => pipeline(client, connect(port, "127.0.0.1"), client, () => {})).listen(
  path,
  () => console.log("ready"),
);
