import csv
import io
import re
from xml.etree import ElementTree

import networkx as nx
import pytest
from markdown_it import MarkdownIt

from sojourn._present import printable, render
from sojourn.plugin import Chart, Document, Section, Series, Table


def read_csv(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_csv_is_tidy_and_has_the_digits_of_json(cli, pump):
    arguments = "transient", pump, "--at", "1,2"
    rows = read_csv(cli(*arguments, "--format", "csv").stdout)
    repair = {float(row["time"]): float(row["value"]) for row in rows if row["name"] == "repair"}
    assert repair == dict(zip([1, 2], cli.json(*arguments)["probabilities"]["repair"], strict=True))


def test_csv_of_a_report_has_a_section_for_each_part(cli, pump):
    rows = read_csv(cli("report", pump, "--at", "1,2", "--format", "csv").stdout)
    values = {(row["section"], row["figure"], row["name"], row["time"]): row["value"] for row in rows}
    assert len(values) == len(rows)
    assert float(values["steady", "probabilities", "repair", ""]) == pytest.approx(1 / 11)
    assert float(values["failure", "moments", "2", ""]) == pytest.approx(200)
    assert float(values["failure", "reliability", "", "1.0"]) == pytest.approx(0.904837418, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, f"'{name}") for name in ("=1+1", "+a", "-a", "@a", " =a", "007", "1-2", "1e5", "1.50")),
        *((name, name) for name in ("3", "0.95", "a,b", 'a"b', "Łódź")),
        ("\t=a", "\\t=a"),
    ],
)
def test_names_stay_text_in_a_spreadsheet(name, cell):
    document = Document("", {"rows": [{name: name, "number": -1.5}]}, [])
    assert read_csv(render(document, "csv")) == [{cell: cell, "number": "-1.5"}]


@pytest.mark.parametrize("command", ["report", "check"])
@pytest.mark.parametrize("format", ["text", "json", "csv", "markdown"])
def test_control_characters_reach_no_terminal(cli, awkward, command, format):
    printed = cli(command, awkward, "--format", format).stdout
    assert "[31m" in printed
    assert "\x1b" not in printed
    assert "\nline" not in printed


def test_markdown_shows_names_as_they_are(awkward_names):
    names = [*awkward_names, "[a](http://b)", "`c`", "~~d~~", "&amp;", "# e", "1. f", "- g"]
    document = Document(names[0], {}, [Section("s", [Table(["name"], [[name] for name in names]), *names])])
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(render(document, "markdown"))
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for children in inline for child in children} == {"text"}
    shown = ["".join(child.content for child in children) for children in inline]
    assert shown == [printable(name) for name in (names[0], "s", "name", *names, *names)]


def test_text_columns_line_up_with_wide_letters():
    table = Table(["name", "n"], [["横浜", 1], ["Łódź", 22]])
    assert render(Document("t", {}, [Section("", [table])]), "text").splitlines()[-2:] == [
        "  横浜   1",
        "  Łódź  22",
    ]


def test_the_page_escapes_names_and_needs_no_network(cli, awkward):
    page = cli("report", awkward, "--format", "html").stdout
    assert "<script" not in page
    assert "<img" not in page
    assert "&lt;img src=x onerror=alert(1)&gt;" in page
    assert not re.search(r"https?://", page)
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', page)) <= set(ids)


def test_a_fallback_is_drawn_off_the_main_route(cli):
    page = cli("check", "nested-fallback", "--format", "html").stdout
    route, aside = (re.findall("<b>(.*?)</b>", stops) for stops in re.findall("<ol.*?</ol>", page, re.DOTALL))
    assert (route, aside) == (["lorry", "crossing", "last-mile"], ["bridge"])


def test_svg_keeps_names_as_text(cli, awkward, awkward_names):
    svg = ElementTree.fromstring(cli("transient", awkward, "--at", "1,2", "--format", "svg").stdout_bytes)
    texts = {element.text for element in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert set(map(printable, awkward_names)) <= texts


@pytest.mark.parametrize("format", ["html", "svg"])
def test_every_style_of_chart_is_drawn(format):
    styles = ("line", "dashed", "step", "points")
    lines = [Series(style, [0, 1, 2], [0.1, float("nan"), 0.3], style) for style in styles]
    bars = [Series(label, ["$up", "down"], [2.0, -1.0], "bars") for label in ("first", "second")]
    charts = [Chart("c", "x", "y", lines, [("$limit", 1.5)], percent=True), Chart("b", "", "y", bars)]
    drawn = render(Document("t", {}, [Section("s", charts)]), format)
    assert all(f">{label}<" in drawn for label in (*styles, "$limit", "$up", "second"))


def test_a_picture_of_a_passage_picks_its_own_times(cli, pump):
    svg = cli("passage", pump, "--to", "failed", "--format", "svg").stdout
    assert max(path.count("L ") for path in re.findall(r' d="([^"]+)"', svg)) > 10


def test_graphml_reads_back(cli, awkward, awkward_names):
    cli("graph", awkward, "-o", "g.graphml")
    graph = nx.read_graphml("g.graphml")
    names = [printable(name) for name in awkward_names]
    assert list(graph.edges()) == list(zip(names, [*names[1:], names[0]], strict=True))
    assert graph.nodes[names[-1]]["status"] == "failed"


def test_dot_and_mermaid_quote_names(cli, awkward):
    dot = cli("graph", awkward).stdout
    unquoted = re.sub(r'"(?:[^"\\]|\\.)*"', "Q", dot)
    assert unquoted.count("  Q -> Q [label=Q];") == 5
    assert "<" not in unquoted
    mermaid = cli("graph", awkward, "--format", "mermaid").stdout
    assert 's0["#60;img src=x onerror=alert(1)#62;"]' in mermaid
    assert all(line.count('"') in (0, 2) for line in mermaid.splitlines())


def test_phases_nest_in_a_graph(cli):
    lines = cli("graph", "nested-fallback", "--format", "mermaid").stdout.splitlines()
    opened = [line for line in lines if "subgraph" in line]
    assert [len(line) - len(line.lstrip()) for line in opened] == [2, 2, 4, 4, 2, 2]
    assert sum(line.strip() == "end" for line in lines) == 6
