"""Fuzzes the parsers of formulas, OBJ files, templates and scripts: none may crash or stall.

Any input must give a result or Backstay's own error. Atheris (`pip install atheris`) first mutates
small inputs, guided by coverage. Then pieces of those are repeated to 100 kB, which shows what
takes quadratic time or recurses too deeply. Scripts are only read, never run. It needs Linux.
"""

import argparse
import contextlib
import multiprocessing
import os
import random
import resource
import signal
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parents[1]
STALL = 3.0  # seconds of processor time for one input
MEMORY = 3 * 2**30
STRETCHED = 100_000  # bytes: quadratic work then takes far longer than a stall, and linear far less
GUIDED = 0.7  # of the time


def formula(data: bytes) -> None:
    import numpy as np

    from backstay import Axis
    from backstay.inputs.formulas import Formula
    from backstay.inputs.formulas.steps import jumps

    parsed = Formula(data.decode(errors="replace"))
    parsed = parsed.fitted({"v": Axis("cable", ("a", "b")), "w": Axis("time", (0.0, 1.0, 2.0))})
    line = np.array([-1.5, 0.0, 2.0, 1e300])
    values = dict.fromkeys(parsed.names, line) | {"c": 2.0}
    values |= {"v": np.outer([1, 2], line), "w": np.ones((3, 1))}
    parsed(values)
    if len(data) < 1000:  # it takes 40 evaluations
        jumps(parsed, values, len(line))


def obj(data: bytes) -> None:
    from backstay_plugins.providers.geometry.drawings import read_drawing

    read_drawing(_saved("net.obj", data), "m" if len(data) % 2 else None, None, None, 0.001)


def template(data: bytes) -> None:
    from backstay_plugins.providers.external.command.template import Template

    text = Template.read(file := _saved("input.dat", data))
    places = list(dict.fromkeys(text.places(file)))
    for value in (1.0, -1234.5678, 3e-9, 1e300):
        for place in places:
            place.as_read(value)
        text.write(Path("filled.dat"), {place.name: [value, 2.0] for place in places})


def _script(name: str, data: bytes) -> None:
    from backstay_plugins.providers.external.opensees import draft, python_outline, tcl_outline

    tcl, file = name.endswith(".tcl"), _saved(name, data)
    outline = (tcl_outline.tcl_outline if tcl else python_outline.python_outline)(file)
    list(outline.histories())
    tomllib.loads(draft.study_of(file, outline, tcl).encode().decode())
    replaced = outline.replaced(outline.inputs)
    if not tcl:
        from backstay_plugins.providers.external.opensees.substitution import substituted

        places = frozenset((name, each.span) for name, each in replaced.items())
        with contextlib.suppress(SyntaxError, RecursionError):  # a run reports these
            substituted(data, file, places)  # compiled, and thrown away


def python(data: bytes) -> None:
    _script("model.py", data)


def tcl(data: bytes) -> None:
    _script("model.tcl", data)


def _saved(name: str, data: bytes) -> Path:
    (path := Path(name).absolute()).write_bytes(data)
    return path


def _examples(pattern: str) -> list[bytes]:
    return [file.read_bytes() for file in sorted((ROOT / "examples").rglob(pattern))]


SEEDS: dict[Callable[[bytes], None], list[bytes]] = {
    formula: [
        b"where(x > 1 and not y <= 2, sum(v**2), -atan2(c, 1e-3)) / hypot(v['a'], w[-1], 1_0)",
        b"max(floor(x), ceil(v), sign(c)) ^ 2 - mean(w) * erf(pi) != min(v) or log10(.5)",
    ],
    obj: [
        *_examples("*.obj"),
        b"v 0 0 0\nv 9 0 1\nv 9 9 0\nv 0 9 1\ng a\nf 1/1 2/2 \\\n 3 4\ng supports\np 1 -1 # c\n",
        b"o b\nv 0 0 0\nv 4,5 0 0\nv 9 0 0\nv 4 -3 0\nv 4 3 0\ndeg 3\ncurv 0 1 1 2 3\nl 4 5\n",
    ],
    template: [*_examples("*.template"), b"{{a:*>+10,.3f}} {{ b[1]:08d}} {{c:z#6.2%}} {{d:5.9e}}"],
    python: [
        *_examples("scripts/*.py"),
        b"import sys, a.b\nfrom .c import d\nsys.path.append('e')\nexec(open('f.py').read())\n"
        b"b, *h = 2, 3\nP: float = b**2 / 3\ndef f():\n global P\n P += 1\n"
        b"if __name__ == '__main__':\n ops.timeSeries('Path', 1, '-filePath', 'g' + 'h')\n"
        b" ops.load(2, P, 0); ops.recorder('Node', '-file', 'u.out'); u = ops.nodeDisp(2, 1)\n",
    ],
    tcl: [
        *_examples("*.tcl"),
        b'set a 2; set b [expr {pow($a,2)/3}]; set c "x$a${b}"\nsource [file join $d e.tcl]\n'
        b"proc f {x} {global a; incr a; upvar #0 $x y}\nforeach {i j} {1 2} {lassign $i k}\n"
        b"switch $a {1 {load 2 $b 0}}\ntimeSeries Path 1 -filePath $c\nnodeDisp 2 1 ;# c \\\n d\n",
    ],
}


class Stall(BaseException):
    """No parser may catch it."""


class Trials:
    """Counts the inputs to one parser, and saves the first for each kind of fault."""

    def __init__(self, parser: Callable[[bytes], None], finds: Path, seconds: float) -> None:
        self._parser, self._finds, self._end = parser, finds, time.monotonic() + seconds
        self._inputs, self._kinds = 0, set[str]()

    def __call__(self, data: bytes) -> None:
        from backstay import BackstayError

        self._inputs += 1
        try:
            signal.setitimer(signal.ITIMER_PROF, STALL)
            try:
                self._parser(data)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
        except BackstayError:
            pass
        except (Exception, Stall) as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [f for f in frames if "backstay" in f.filename and f.filename != __file__]
            last = (own or frames)[-1]
            kind = f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
            if kind not in self._kinds:
                self._kinds.add(kind)
                (file := self._finds / f"{self._parser.__name__}-{kind}").write_bytes(data)
                print(f"  {file}: {error!s:.100}", flush=True)
        if time.monotonic() > self._end:
            print(f"  {self._inputs:,} inputs, {len(self._kinds)} kinds of fault", flush=True)
            os._exit(bool(self._kinds))  # Atheris has no way to return


def _confine(*folders: Path) -> None:
    """Limit time and memory, and keep a script that names another file from having it read."""
    allowed = tuple(str(Path(each).resolve()) for each in (*folders, *filter(None, sys.path)))

    def audit(event: str, arguments: tuple) -> None:
        named = event == "open" and isinstance(arguments[0], str | Path)
        if named and not os.path.realpath(arguments[0]).startswith(allowed):
            raise PermissionError("it lies outside the fuzzer's folder")

    def stall(*_: object) -> None:
        raise Stall(f"over {STALL:g} s")

    sys.addaudithook(audit)
    signal.signal(signal.SIGPROF, stall)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", SyntaxWarning)


def _stretched(inputs: list[bytes], rng: random.Random) -> Iterator[bytes]:
    """Repeat one piece of an input, or two that may open and close something."""
    while True:
        data = rng.choice(inputs)
        for _ in range(rng.choice([1, 1, 2])):
            start = (
                rng.randrange(len(data) + 1) if len(data) < STRETCHED / 2 else -rng.randrange(99)
            )
            piece = data[start:][: rng.choice([1, 1, 2, 3, 5, 10, 30, 100])]
            times = rng.choice([STRETCHED, STRETCHED, 3000]) // (len(piece) or 1)
            data = data[:start] + piece * times + data[start:]
        yield data


def _phase(name: str, guided: bool, folder: Path, finds: Path, seconds: float, seed: int) -> None:
    from backstay import BackstayError

    parser, corpus = globals()[name], folder / "corpus"
    os.chdir(folder)
    watched = atheris.instrument_imports(include=["backstay", "backstay_plugins"])
    with watched if guided else contextlib.nullcontext():
        for number, data in enumerate(SEEDS[parser]):  # which imports the parser
            (corpus / f"seed-{number}").write_bytes(data)
            with contextlib.suppress(BackstayError):
                parser(data)
    _confine(folder, finds, ROOT)
    trials = Trials(parser, finds, seconds)
    if guided:
        atheris.Setup([name, str(corpus), f"-seed={seed}", "-max_len=2000", "-verbosity=0"], trials)
        atheris.Fuzz()
    inputs = [file.read_bytes() for file in sorted(corpus.iterdir())]
    for data in _stretched(inputs + SEEDS[parser] * (len(inputs) // 4), random.Random(seed)):
        trials(data)


def main() -> None:
    names = [parser.__name__ for parser in SEEDS]
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("--parsers", nargs="+", choices=names, default=names)
    options.add_argument("--minutes", type=float, default=3, help="for each parser")
    options.add_argument("--seed", type=int, default=1)
    given, sound = options.parse_args(), True
    finds = Path(tempfile.mkdtemp(prefix="backstay-finds-"))
    for name in given.parsers:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "corpus").mkdir()
            for guided, share in ((True, GUIDED), (False, 1 - GUIDED)):
                print(f"{name}, {'mutated' if guided else 'stretched'}:", flush=True)
                arguments = (
                    name,
                    guided,
                    Path(folder),
                    finds,
                    60 * given.minutes * share,
                    given.seed,
                )
                process = multiprocessing.Process(target=_phase, args=arguments)
                process.start()
                process.join()
                sound &= process.exitcode == 0
    if not any(finds.iterdir()):
        finds.rmdir()
    sys.exit(not sound)


if __name__ == "__main__":
    main()
