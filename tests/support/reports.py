"""Small studies for reports, and a reader of the pages that needs no browser."""

import html
import re

import numpy as np

import backstay as bs

# Words that HTML, SVG, jinja, a matplotlib legend, mathtext or TOML would each take for its own.
AWKWARD = '_<b>"A&B"</b>$x_{$\\ 橋'
SOLVER_OUTPUT = "</pre><script>document.title = 'changed'</script>\n  {{ step }} <!-- 3"


def linear(**changes):
    """Beta is exactly 3, at r = 8.2 and s = 8.2, with importance factors of 36% and 64%."""
    tables = {
        "variables": {
            "r": bs.Normal(mean=10, sd=1, unit="kN"),
            "s": bs.Normal(mean=5, sd=4 / 3, unit="kN"),
        },
        "limit_states": {"g": bs.LimitState(capacity="r", demand="s", target_beta=2.5)},
    }
    return bs.Study(**tables | changes)


class Tie(bs.Provider):
    """One bar, whose force is the load times a factor from a file."""

    table: bs.File | None = None
    fault: str = ""

    def declare(self):
        inputs = [bs.Input("load", "kN"), bs.Input("length", "m", default=2)]
        files = [self.table] if self.table else []
        return bs.Declaration(inputs, [bs.Response("force", "kN")], vectorised=True, files=files)

    def respond(self, inputs):
        return {"force": inputs["load"] * (float(self.table.read_text()) if self.table else 1)}

    def draw(self, inputs):
        if self.fault == "raises":
            raise ZeroDivisionError("no stiffness")
        print("drawing")
        return bs.Drawing(
            nodes=np.array([[0, 0, 0], [inputs["length"], 0, 1]]),
            bars=[(0, 7 if self.fault == "node" else 1)],
            forces=np.array([np.nan if self.fault == "nan" else self.respond(inputs)["force"]]),
            supports=[0],
        )


def tied(**settings):
    """The force is 14 kN at the medians, and 20 kN at the design point of `near`."""
    return bs.Study(
        model=Tie(**settings),
        variables={"s": bs.Normal(mean=7, sd=1), "load": "2 * s"},
        limit_states={
            "far": bs.LimitState(capacity=24, demand="force"),
            "near": bs.LimitState(capacity=20, demand="force"),
        },
    )


def ties(situations):
    """A calibration whose betas are exactly 10 (gamma - 1) / sd, for a target of 3."""
    load = {"distribution": "normal", "mean": 10, "sd": "sd", "characteristic": 10}
    return {
        "target_beta": 3,
        "estimator": "form",
        "factors": {"gamma": {"start": 1.5}},
        "code": {"sizes": {"z": "g"}, "combinations": {"main": {"s": "gamma"}}},
        "study": {
            "variables": {"z": 10, "sd": 1, "s": load},
            "limit_states": {"g": {"capacity": "z", "demand": "s"}},
        },
        "situations": situations,
    }


def written(document, folder):
    """Write a report in which every plot could be made, and return its HTML."""
    bs.write_report(document, folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "could not be plotted" not in page
    return page


def words(page):
    """Return the text of a page, or of a part of one."""
    bare = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(bare).split())


def rows(page):
    """Return the cells of every table row."""
    found = re.findall(r"<tr>(.*?)</tr>", page, flags=re.DOTALL)
    return [[words(c) for c in re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row)] for row in found]


def listings(page):
    """Return the text of every <pre>."""
    return [html.unescape(text) for text in re.findall(r"<pre>\n(.*?)</pre>", page, re.DOTALL)]
