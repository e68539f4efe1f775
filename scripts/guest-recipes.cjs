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

/** `tools` are those of component-tools.cjs. */
const component = (folder, name, tools, line) => ({
  tools,
  folder,
  line: `${line} -o ${name}.wasm`,
  output: `${name}.wasm`,
  sources: [folder],
});

/** For a Rust that lacks the wasm32-wasip2 target. All share one target folder, and so one standard library. */
const rustComponent = (folder, name, built) => ({
  ...component(
    folder,
    name,
    ['jco'],
    `cargo build --release --target wasm32-wasip1\njco new ${built} --wasi-reactor`,
  ),
  toolchain: 'wasm32-wasip1',
  targetFolder: 'examples/target',
});

const CASES = 'test/guests/components';
const SPIN_P3 = 'componentize-py -w spin:up/http-trigger@4.1.0 componentize app';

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
  'guest-book': component('examples/guest-book', 'guest-book', ['componentize-py'], SPIN_P3),
  'word-count': rustComponent(
    'examples/word-count',
    'word-count',
    '../target/wasm32-wasip1/release/word_count.wasm',
  ),

  'rust-cases': rustComponent(
    `${CASES}/rust`,
    'cases',
    '"$CARGO_TARGET_DIR/wasm32-wasip1/release/cases.wasm"',
  ),
  'python-cases': component(
    `${CASES}/python`,
    'cases',
    ['componentize-py', 'jco'],
    'componentize-py -d "$WIT-0.2.12" -w wasi:http/proxy@0.2.12 componentize app',
  ),
  'javascript-cases': component(
    `${CASES}/javascript`,
    'cases',
    ['jco'],
    'jco componentize app.js --wit "$WIT-0.2.10" -n handler',
  ),
  'spin-p2-cases': component(
    `${CASES}/spin-p2`,
    'cases',
    ['spin-p2'],
    'componentize-py -w spin-http componentize app',
  ),
  'spin-p3-cases': component(`${CASES}/spin-p3`, 'cases', ['componentize-py'], SPIN_P3),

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
