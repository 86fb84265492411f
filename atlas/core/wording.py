"""Small pieces of English for messages."""


def plural(count: int, noun: str) -> str:
    """Such as "1 worker" and "1,200 workers"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
