"""A plugin that empties each function which flow analysis says never runs.

hoc run prog.hl --plugin "python3 drop_unreached.py" --plugin-at start
"""

import json
import os
import re
import sys
from pathlib import Path

functions = json.loads(Path(os.environ["HOC_FACTS"]).read_text(encoding="utf-8"))["functions"]


def rewrite(function: re.Match[str]) -> str:
    if functions[function["name"]]["reached"]:
        return function[0]
    return function["head"] + " unreachable }"


# A printed function starts at `fun` and ends at the first `}` that begins a line.
FUNCTION = re.compile(r"^(?P<head>fun (?P<name>(`[^`]*`|[^(])+)\(.*\{)\n(.*\n)*?\}", re.MULTILINE)
sys.stdout.buffer.write(FUNCTION.sub(rewrite, sys.stdin.buffer.read().decode()).encode())
