"""A table as LaTeX, for a paper that loads booktabs and graphicx."""

from lotsim.reports.tables import Table

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # A row that began with one of these would be read as an argument of the line break before it.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
    | {"±": r"$\pm$", "–": "--"}
)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def latex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        figures = [
            cell.replace("-", "$-$", cell.startswith("-") and cell != "--")
            for cell in cells[table.labels :]
        ]
        return "    " + " & ".join([*cells[: table.labels], *figures]) + r" \\"

    rows = []
    for number, row in enumerate(table.rows):
        rows += ["    \\addlinespace"] * bool(number and row[0] and not table.rows[number - 1][0])
        rows.append(line([escape(cell) for cell in row]))
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs, graphicx}.",
            r"\begin{table}",
            r"  \centering",
            rf"  \caption{{{escape(table.title)}. {escape(table.note)}}}",
            rf"  \smallskip\resizebox{{\linewidth}}{{!}}{{\begin{{tabular}}{{{columns}}}",
            r"    \toprule",
            line([escape(cell) for cell in table.header]),
            r"    \midrule",
            *rows,
            r"    \bottomrule",
            r"  \end{tabular}}",
            r"\end{table}",
            "",
        ]
    )
