# Source this to build the Rust guests where rustup cannot add a target. Cargo then compiles the
# standard library from Debian's source packages, which .ci/install.sh installs.
export RUSTC=/usr/bin/rustc
export RUSTC_BOOTSTRAP=1
export CARGO_UNSTABLE_BUILD_STD=std,panic_abort
export CARGO_TARGET_WASM32_WASIP1_RUSTFLAGS="-L /usr/lib/wasm32-wasi"
