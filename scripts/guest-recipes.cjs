// How each guest is built. `line` is a shell command run in `folder`, and leaves `output` there.
// examples/README.md gives users the same lines, and a test keeps the two alike.

const assemblyScript = (folder, name) => ({
  toolchain: 'assemblyscript',
  folder,
  line: `npx asc ${name}.ts -o ${name}.wasm`,
  output: `${name}.wasm`,
  sources: [folder],
});

const go = (folder, name, flags = '') => ({
  toolchain: 'go',
  folder,
  line: `GOOS=wasip1 GOARCH=wasm go build ${flags}-o ${name}.wasm`,
  output: `${name}.wasm`,
  sources: [folder],
});

const rust = (workspace, crate, target, file) => ({
  toolchain: target,
  folder: `${workspace}/${crate}`,
  line: `cargo build --release --target ${target}`,
  output: `../target/${target}/release/${file}.wasm`,
  sources: [`${workspace}/${crate}`, `${workspace}/Cargo.toml`, `${workspace}/Cargo.lock`],
});

module.exports = {
  hello: assemblyScript('examples/hello', 'hello'),
  'hello-v2': assemblyScript('examples/hello', 'hello-v2'),
  redact: assemblyScript('examples/redact', 'redact'),
  'order-intake': assemblyScript('examples/order-intake', 'order-intake'),
  'order-report': assemblyScript('examples/order-report', 'order-report'),
  'short-links': go('examples/short-links', 'short-links'),
  'change-notes': go('examples/change-notes', 'change-notes'),
  'row-audit': rust('examples', 'row-audit', 'wasm32-wasip1', 'row-audit'),
  'push-notifier': rust('examples', 'push-notifier', 'wasm32-unknown-unknown', 'push_notifier'),
  'uptime-check': rust('examples', 'uptime-check', 'wasm32-unknown-unknown', 'uptime_check'),

  replay: go('test/guests/replay', 'replay'),
  'paris-command': go('test/guests/paris', 'paris-command'),
  'paris-reactor': go('test/guests/paris', 'paris-reactor', '-buildmode=c-shared '),

  vowels: rust('bench/guests', 'vowels', 'wasm32-unknown-unknown', 'vowels'),
  invoice: rust('bench/guests', 'invoice', 'wasm32-unknown-unknown', 'invoice'),
  small: assemblyScript('bench/guests/small', 'small'),
  reader: assemblyScript('bench/guests/reader', 'reader'),
  'go-command': go('bench/guests/go-command', 'go-command'),
  relay: rust('bench/guests', 'relay', 'wasm32-unknown-unknown', 'relay'),
  'go-relay': go('bench/guests/go-relay', 'go-relay'),
  echo: rust('bench/guests', 'echo', 'wasm32-wasip1', 'echo'),
};
