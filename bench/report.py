"""Figures beside their targets, as rows of a Markdown table."""


def heading(*columns: str) -> None:
    print()
    row(*columns)
    row(*("---" for _ in columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:.2f} s"


def size(count: float) -> str:
    return f"{count / 1e6:.1f} MB"


def ratio(what: str, value: float, detail: str) -> None:
    row(what, f"{value:,.2f}" if value < 100 else f"{value:,.0f}", detail)
