"""Numbers as people read them."""


def amount(value: float) -> str:
    value = round(value, 6) + 0.0  # sums that cancel leave dust, of either sign
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def duration(seconds: float) -> str:
    if seconds >= 0.1:
        return f"{seconds:.2f} s"
    return f"{1000 * seconds:.{2 if seconds >= 1e-4 else 3}f} ms"
