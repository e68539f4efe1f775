import os
import sys

from wit_world import exports


class Run(exports.Run):
    def run(self) -> None:
        name = sys.stdin.read().strip() or "stranger"
        greeting = os.environ.get("GREETING", "Hello")

        print(f"greeting {name}", file=sys.stderr, flush=True)
        # Python does not exit after a call, so nothing else would flush the output.
        print(f"{greeting}, {name}!", flush=True)
