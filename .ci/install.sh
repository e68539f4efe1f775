#!/bin/bash
# Installs the Debian packages that the tests need and this machine lacks. Run it as root.
set -euo pipefail

packages=(
  rustc-web rust-web-src rust-web-llvm lld-22 wasi-libc # Rust guests: see env.sh
  python3-venv                                          # Python guests, and wasmtime
  chromium                                              # the dashboard's tests
  docker-compose                                        # checks docker-compose.yml
  nginx-light                                           # a real proxy in front of Annal
  faketime                                              # a clock that jumps
)

missing=()
for package in "${packages[@]}"; do
  status=$(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $status == installed ]] || missing+=("$package")
done

if ((${#missing[@]})); then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "${missing[@]}"
fi
