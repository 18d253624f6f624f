// Runs the tests of guest.rs: node host.mjs GUEST.wasm BSAR
// BSAR is the command for this machine, which writes some of the archives.

import assert from "node:assert";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";

const [guest, bsar] = process.argv.slice(2).map((it) => path.resolve(it));
const project = fileURLToPath(new URL("../..", import.meta.url));
const made = fs.mkdtempSync(path.join(tmpdir(), "bsar-wasm-"));
process.on("exit", () => fs.rmSync(made, { recursive: true }));

fs.cpSync(path.join(project, "src"), path.join(made, "d"), { recursive: true });
const noise = randomBytes(40 << 20);
for (const name of ["d/a", "d/z"]) fs.writeFileSync(path.join(made, name), noise);
for (const level of [0, 1, 5, 9]) {
  execFileSync(bsar, ["pack", "-q", `-${level}`, `${level}.bsar`, "d"], { cwd: made });
}

const folders = { made, conformance: path.join(project, "spec/conformance") };
const module = new WebAssembly.Module(fs.readFileSync(guest));
const tests = WebAssembly.Module.exports(module).filter((it) => it.name.startsWith("test_"));
assert(tests.length > 0);
for (const { name } of tests) {
  let fetched;
  const memory = (start, len) => Buffer.from(exports.memory.buffer, start >>> 0, len);
  const host = {
    fetch(start, len) {
      const [folder, ...rest] = memory(start, len).toString().split("/");
      fetched = fs.readFileSync(path.join(folders[folder], ...rest));
      return fetched.length;
    },
    take: (to) => fetched.copy(memory(to, fetched.length)),
    say: (start, len) => console.error(memory(start, len).toString()),
  };
  const { exports } = new WebAssembly.Instance(module, { host });
  exports.start();
  try {
    exports[name]();
    console.log(`${name} ... ok`);
  } catch (error) {
    console.log(`${name} ... FAILED: ${error.message}`);
    process.exitCode = 1;
  }
}
