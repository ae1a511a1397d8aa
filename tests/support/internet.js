// A small internet in network namespaces of the test's own, with no way out to the real one.
//
//   computer ─┐                              ┌─ computer
//   computer ─┴─ router ─ (server) ─ router ─┘
//
// Each router has NAT and a firewall, as at home. Every home has the same private addresses.

import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { certificate } from "./certificate.js";
import { startHub } from "./hub.js";
import { run } from "./process.js";

const SERVER = "198.51.100.1";
const HOLD = ["sh", "-c", "ip link set lo up && echo && exec sleep infinity"];

class Namespace {
  /** With no `parent` it gets a user namespace too, in which the test may set up networks. */
  static async start(scope, parent) {
    const [command, ...args] = parent
      ? [...parent.asRoot, "unshare", "--net", ...HOLD]
      : ["unshare", "--map-root-user", "--net", ...HOLD];
    const holder = scope.start(command, args);
    await holder.line();
    const enter = ["--target", `${holder.pid}`, "--user", "--net", "--preserve-credentials"];
    const asRoot = ["/usr/bin/nsenter", ...enter];
    const asUser = [`--map-user=${process.getuid()}`, `--map-group=${process.getgid()}`];
    // `wrap` is a command that runs a program here.
    const wrap = [...asRoot, "/usr/bin/unshare", ...asUser];
    return Object.assign(new this(), { scope, pid: holder.pid, asRoot, wrap });
  }

  async sh(script) {
    const [command, ...args] = [...this.asRoot, "sh", "-ec", script];
    const { status, stdout, stderr } = await run(command, args);
    assert.equal(status, 0, stderr);
    return stdout;
  }

  /** Makes a bridge, on which this namespace has `address`. */
  bridge(address) {
    return this.sh(
      `ip link add br0 type bridge; ip addr add ${address}/24 dev br0; ip link set br0 up`,
    );
  }

  /** Joins `other` to the bridge, as its eth0. */
  plugIn(other) {
    const port = `to${other.pid}`;
    return this.sh(`ip link add ${port} type veth peer name eth0 netns ${other.pid}
      ip link set ${port} master br0 up`);
  }
}

export class Computer extends Namespace {
  /** Takes the address that ends in `number`, in place of any that it had. */
  moveTo(number) {
    return this.sh(`ip -4 addr flush dev eth0; ip addr add 192.168.1.${number}/24 dev eth0
      ip link set eth0 up; ip route replace default via 192.168.1.1`);
  }

  /** Slows what it sends, by dropping what is over `kilobytes` a second. With none, it stops that. */
  limitTo(kilobytes) {
    const rule = `limit rate over ${kilobytes} kbytes/second drop`;
    return this.sh(
      kilobytes
        ? `nft 'table ip slow { chain out { type filter hook output priority 0; oifname eth0 ${rule}; }; }'`
        : "nft delete table ip slow",
    );
  }

  /** Lets the test reach a port on this computer's loopback, by the same port on its own. */
  async forward(port) {
    const path = join(this.scope.folder(), "socket");
    const [command, ...args] = [...this.wrap, process.execPath];
    await this.scope
      .start(command, [...args, join(import.meta.dirname, "forward.js"), path, port])
      .line();
    const server = createServer((client) => pipeline(client, connect(path), client, () => {}));
    await once(server.listen(port, "127.0.0.1"), "listening");
    this.scope.defer(() => server.close());
  }
}

class Home extends Namespace {
  #computers = 0;

  async computer() {
    const computer = await Computer.start(this.scope, this);
    await this.plugIn(computer);
    await computer.moveTo(100 + this.#computers++);
    return computer;
  }

  /** Takes the public address that ends in `number`. */
  moveTo(number) {
    return this.sh(`ip -4 addr flush dev eth0; ip addr add 198.51.100.${number}/24 dev eth0
      ip link set eth0 up; ip route replace default via ${SERVER}`);
  }
}

export class Internet extends Namespace {
  #homes = 0;

  static async start(scope) {
    const internet = await super.start(scope);
    await internet.bridge(SERVER);
    return internet;
  }

  async home({ udp = true } = {}) {
    const home = await Home.start(this.scope, this);
    await this.plugIn(home);
    await home.moveTo(10 + this.#homes++);
    await home.bridge("192.168.1.1");
    await home.sh(`echo 1 >/proc/sys/net/ipv4/ip_forward; nft -f - <<END
      table ip router {
        chain out { type nat hook postrouting priority 100; oifname eth0 masquerade; }
        chain in { type filter hook input priority 0; iifname eth0 drop; }
        chain through {
          type filter hook forward priority 0
          ${udp ? "" : "meta l4proto udp drop"}
          iifname eth0 ct state new drop
        }
      }\nEND`);
    return home;
  }

  /** Our hub as a relay, for invited agents. */
  startRelay() {
    return this.startHub("--relay", "--registration", "invite");
  }

  /** `trust` is the environment that trusts its certificate. */
  async startHub(...more) {
    const extensions = `subjectAltName=IP:${SERVER} basicConstraints=CA:FALSE`;
    const { files } = await certificate(this.scope, { extensions });
    const tls = ["--tls-cert", files.cert, "--tls-key", files.key];
    const flags = [...more, ...tls];
    const hub = await startHub(this.scope, { host: SERVER, limits: true, wrap: this.wrap, flags });
    return Object.assign(hub, { trust: { SSL_CERT_FILE: files.cert } });
  }

  /** How much has come to the server itself. What passes between two routers does not count. */
  async bytesToServer() {
    return JSON.parse(await this.sh("ip -json -stats link show br0"))[0].stats64.rx.bytes;
  }
}
