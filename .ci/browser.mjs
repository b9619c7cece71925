// Compiles every f32 kernel in headless Chromium's WebGPU, whose compiler is stricter than naga.
// It needs Node.js and chromium on the PATH, but no GPU: `node .ci/browser.mjs [part of a name]`.

import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folder = mkdtempSync(join(tmpdir(), "kernels-"));
execFileSync("cargo", ["run", "--quiet", "--release", "--", "kernels", folder], { stdio: "inherit" });
const names = readdirSync(folder).filter((name) => name.includes(process.argv[2] ?? ""));
const kernels = names.map((name) => [name, readFileSync(join(folder, name), "utf8")]);

// Runs in the browser. Its software adapter takes a second to build a pipeline, so only the main
// kernels go that far.
async function compileAll() {
  const failures = [];
  try {
    const device = await (await navigator.gpu.requestAdapter()).requestDevice();
    const divergent = "var<private> x: u32; @compute @workgroup_size(2) fn f() { if x > 0 { workgroupBarrier(); } }";
    const control = await device.createShaderModule({ code: divergent }).getCompilationInfo();
    if (control.messages.length === 0) failures.push("this compiler accepts a divergent barrier");
    for (const [name, code] of await (await fetch("/kernels")).json()) {
      const module = device.createShaderModule({ code });
      const { messages } = await module.getCompilationInfo();
      failures.push(...messages.map(({ lineNum, message }) => `${name}:${lineNum}: ${message}`));
      if (!name.includes("order7-advective")) continue;
      await device
        .createComputePipelineAsync({ layout: "auto", compute: { module } })
        .catch((error) => failures.push(`${name}: ${error.message}`));
    }
  } catch (error) {
    failures.push(`WebGPU is not available: ${error}`);
  }
  await fetch("/failures", { method: "POST", body: JSON.stringify(failures) });
}

const server = createServer(async (request, response) => {
  if (request.url === "/kernels") return response.end(JSON.stringify(kernels));
  if (request.url !== "/failures") return response.end(`<!doctype html><script>(${compileAll})()</script>`);
  const failures = JSON.parse(Buffer.concat(await request.toArray()));
  failures.forEach((failure) => console.error(failure));
  console.log(`${kernels.length} kernels, ${failures.length} complaints`);
  process.exitCode = failures.length === 0 && kernels.length > 0 ? 0 : 1;
  browser.kill();
});
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));

process.exitCode = 1;
const flags = [
  ...["--headless", "--no-first-run", "--disable-quic", "--disable-background-networking"],
  ...["--disable-component-update", "--disable-sync", "--disable-gpu-watchdog"],
  ...["--enable-unsafe-webgpu", "--use-webgpu-adapter=swiftshader", "--enable-unsafe-swiftshader"],
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  `--user-data-dir=${join(folder, "profile")}`,
  `http://127.0.0.1:${server.address().port}/`,
];
const browser = spawn("chromium", flags, { stdio: "ignore" }).on("close", () => {
  server.close().closeAllConnections();
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
