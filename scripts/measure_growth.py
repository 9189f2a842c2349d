"""Builds programs of several shapes at two sizes, and prints what ten times the size costs.

Usage: measure_growth.py HOC [SHAPE...]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

MOST_GROWTH = 15
RUNS = 2


def lines(count: int, line: Callable[[int], str]) -> str:
    return "".join(line(number) + "\n" for number in range(count))


def long_list(size: int) -> str:
    return f"main = print (sum [\n{lines(size, lambda n: f' {n},')} 0 :: Int])"


def do_block(size: int) -> str:
    steps = lines(size, lambda n: f"  x{n + 1} <- return (x{n} + 1)")
    return f"main = do\n  x0 <- length <$> getContents\n{steps}  print x{size}"


def parentheses(size: int) -> str:
    return f"main = print {'(1 + ' * size}0{')' * size}"


def chain(size: int) -> str:
    links = lines(size, lambda n: f"f{n + 1} k = f{n} (k . (+ 1))")
    return f"f0 k = k (0 :: Int)\n{links}main = f{size} print"


def module(size: int) -> str:
    """Every ten lines hold a type and two functions, and `main` reaches them all."""

    def part(n: int) -> str:
        return f"""data T{n} = Leaf{n} | Node{n} Int T{n}

fold{n} :: (Int -> Int) -> T{n} -> Int
fold{n} _ Leaf{n} = {n}
fold{n} k (Node{n} x rest) = k x + fold{n} k rest

step{n + 1} :: Int -> Int
step{n + 1} x
  | even x = step{n} (fold{n} (* 3) (Node{n} x Leaf{n}))
  | otherwise = step{n // 2} (x + {n})"""

    parts = size // 10
    return f"step0 :: Int -> Int\nstep0 x = x\n{lines(parts, part)}main = getContents >>= print . step{parts} . length"


SHAPES: dict[str, tuple[Callable[[int], str], int]] = {
    "list": (long_list, 50_000),
    "do": (do_block, 5_000),
    "parentheses": (parentheses, 1_000),
    "chain": (chain, 5_000),
    "module": (module, 100_000),
}


def cost(hoc: str, program: str) -> tuple[float, float]:
    """The CPU seconds and peak megabytes of one build."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "big.hl"
        source.write_text(program)
        build = subprocess.Popen([hoc, "build", source, "-o", source.with_suffix("")])
        _, status, usage = os.wait4(build.pid, 0)
    if status != 0:
        sys.exit("the build failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> int:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= SHAPES.keys():
        sys.exit(f"{__doc__}The shapes are {', '.join(SHAPES)}.")
    print(f"{'shape':12} {'size':>7} {'seconds':>8} {'MB':>6} {'time':>6} {'memory':>7}")
    worst = 0.0
    for name in sys.argv[2:] or SHAPES:
        write, size = SHAPES[name]
        small, large = (min(cost(sys.argv[1], write(count)) for _ in range(RUNS)) for count in (size // 10, size))
        time, memory = large[0] / small[0], large[1] / small[1]
        print(f"{name:12} {size:7} {large[0]:8.2f} {large[1]:6.0f} {time:5.1f}x {memory:6.1f}x", flush=True)
        worst = max(worst, time, memory)
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
